"""A stock in R's files: which object it is, and where its indices are."""

import re
from functools import lru_cache
from pathlib import Path

from mse.data.readers import flr_objects, sam_objects
from mse.data.readers.finding import files_in
from mse.data.readers.r_files import RObject, is_r_file, read_r
from mse.data.readers.saved_stock import SavedStock
from mse.data.tables import Fleet
from mse.errors import InputError
from mse.notes import Note, info

_STOCKS, _INDICES = {"sam", "FLStock", "FLStockR"}, {"FLIndices", "FLIndex", "FLIndexBiomass"}
_KIND = re.compile(r"stock|stk|indices|index|idxs?|tun(ing)?|surveys?|fleets?|[\W_]")  # in a file's name


def saved_stock(path: Path) -> SavedStock:
    """Return the SAM fit or FLStock in a file. For a file of indices, it is the one in its pair."""
    if not _of_kind(path, _STOCKS) and _of_kind(path, _INDICES) and (pair := _pair(path, _STOCKS)):
        stock = saved_stock(pair)
        note = info(
            "stock-file-found", f"{path.name} holds indices. The stock in {pair.name}, beside it, is used."
        )
        return stock._replace(notes=(*stock.notes, note))
    name, found = _only(path, _STOCKS, "SAM fit or FLStock")
    try:
        return (sam_objects.stock_of if "sam" in found.classes else flr_objects.stock_of)(path, name, found)
    except (IndexError, KeyError, ValueError, OverflowError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{path}: the parts of {name:.60} do not fit together. Check it in R, and save it again."
        ) from None


def saved_fleets(path: Path, notes: list[Note]) -> list[Fleet]:
    """Return the fleets of the FLIndices in a file, or of each FLIndex if it has only those."""
    objects = _of_kind(path, _INDICES)
    if not objects or any("FLIndices" in x.classes for x in objects.values()):
        _, indices = _only(path, {"FLIndices"}, "FLIndices")
        names = [*indices.attribute("names").strings, *[""] * len(indices.objects)]
        return flr_objects.fleets_of(path, list(zip(names, indices.objects, strict=False)), notes)
    return flr_objects.fleets_of(path, list(objects.items()), notes)


def file_of_indices(path: Path, notes: list[Note]) -> Path | None:
    """Return the file itself if it has indices, or else its pair that has, or None."""
    if _of_kind(path, _INDICES):
        return path
    if pair := _pair(path, _INDICES):
        notes.append(info("tuning-file-found", f"The indices in {pair.name}, beside {path.name}, are used."))
    return pair


def _objects(path: Path) -> dict[str, RObject]:
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None
    return _read(path, path.resolve(), status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=4)
def _read(path: Path, *_: object) -> dict[str, RObject]:
    """Return a file's objects. A plain list, or a list of fits or stocks, gives its members."""
    objects: dict[str, RObject] = {}
    for name, found in read_r(path).items():
        is_list = found.objects and {"list", "samset", "FLStocks"}.issuperset(found.classes)
        members = found.members or {str(place): x for place, x in enumerate(found.objects, start=1)}
        objects |= {f"{name}${key}": x for key, x in members.items()} if is_list else {name: found}
    return objects


def _of_kind(path: Path, classes: set[str]) -> dict[str, RObject]:
    return {name: x for name, x in _objects(path).items() if classes.intersection(x.classes)}


def _only(path: Path, classes: set[str], what: str) -> tuple[str, RObject]:
    if len(fitting := _of_kind(path, classes)) == 1:
        return next(iter(fitting.items()))
    listed = [
        f"{name:.40} ({''.join(x.classes[:1]) or 'no class':.40})"
        for name, x in (fitting or _objects(path)).items()
    ]
    problem = f"more than one {what}" if fitting else f"no {what}, but"
    raise InputError(
        f"{path}: holds {problem}: {', '.join(listed[:20]) or 'nothing'}. Save the one that is meant on its "
        "own."
    )


def _pair(path: Path, classes: set[str]) -> Path | None:
    """Return the one R file beside this one that holds such an object, and is named for the same stock."""
    stock = _KIND.sub("", path.stem.lower())
    alike = [x for x in files_in(path.parent) if is_r_file(x) and _KIND.sub("", x.stem.lower()) == stock]
    fitting = [x for x in alike if x.name != path.name and _holds(x, classes)]
    return fitting[0] if len(fitting) == 1 else None


def _holds(path: Path, classes: set[str]) -> bool:
    try:
        return bool(_of_kind(path, classes))
    except InputError:  # a file that was not asked for
        return False

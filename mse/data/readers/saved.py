"""Finding the stock and its indices among the objects in R files."""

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
    """Return the SAM fit or FLStock in a file. For a file of indices, the stock is in the paired file."""
    if not _of_kind(path, _STOCKS) and _of_kind(path, _INDICES) and (pair := _pair(path, _STOCKS)):
        stock = saved_stock(pair)
        note = info(
            "stock-file-found", f"{path.name} holds indices. The stock in {pair.name}, beside it, is used."
        )
        return stock._replace(notes=(*stock.notes, note))
    name, r_object = _only(path, _STOCKS, "SAM fit or FLStock")
    try:
        return (sam_objects.stock_of if "sam" in r_object.classes else flr_objects.stock_of)(
            path, name, r_object
        )
    except (IndexError, KeyError, ValueError, OverflowError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{path}: the parts of {name:.60} are inconsistent. Check the object in R, and save it again."
        ) from None


def saved_fleets(path: Path, notes: list[Note]) -> list[Fleet]:
    """Return the fleets of a file's FLIndices, or else a fleet for each separate FLIndex."""
    objects = _of_kind(path, _INDICES)
    if not objects or any("FLIndices" in x.classes for x in objects.values()):
        _, indices = _only(path, {"FLIndices"}, "FLIndices")
        names = [*indices.attribute("names").strings, *[""] * len(indices.objects)]
        return flr_objects.fleets_of(path, list(zip(names, indices.objects, strict=False)), notes)
    return flr_objects.fleets_of(path, list(objects.items()), notes)


def file_of_indices(path: Path, notes: list[Note]) -> Path | None:
    """Return the file itself if it has indices, or else the paired file with indices, or None."""
    if _of_kind(path, _INDICES):
        return path
    if pair := _pair(path, _INDICES):
        notes.append(info("tuning-file-found", f"The indices in {pair.name}, beside {path.name}, are used."))
    return pair


def _objects(path: Path) -> dict[str, RObject]:
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"{path}: the file cannot be read: {error.strerror}. Check the path.") from None
    return _read(path, path.resolve(), status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=4)
def _read(path: Path, *_: object) -> dict[str, RObject]:
    """Return a file's objects, with each list replaced by its members. The other arguments key the cache."""
    objects: dict[str, RObject] = {}
    for name, r_object in read_r(path).items():
        is_list = r_object.objects and {"list", "samset", "FLStocks"}.issuperset(r_object.classes)
        members = r_object.members or {str(place): x for place, x in enumerate(r_object.objects, start=1)}
        objects |= {f"{name}${key}": x for key, x in members.items()} if is_list else {name: r_object}
    return objects


def _of_kind(path: Path, classes: set[str]) -> dict[str, RObject]:
    return {name: x for name, x in _objects(path).items() if classes.intersection(x.classes)}


def _only(path: Path, classes: set[str], what: str) -> tuple[str, RObject]:
    """Return the name and value of the file's only object of these classes, or raise an InputError."""
    if len(matches := _of_kind(path, classes)) == 1:
        return next(iter(matches.items()))
    listed = [
        f"{name:.40} ({''.join(x.classes[:1]) or 'no class':.40})"
        for name, x in (matches or _objects(path)).items()
    ]
    problem = f"more than one {what}" if matches else f"no {what}. It holds"
    raise InputError(
        f"{path}: the file holds {problem}: {', '.join(listed[:20]) or 'nothing'}. Save the object that you "
        "need in its own file."
    )


def _pair(path: Path, classes: set[str]) -> Path | None:
    """Return the paired file: the only R file nearby with the same stock name and one of the `classes`."""
    stock = _KIND.sub("", path.stem.lower())
    alike = [x for x in files_in(path.parent) if is_r_file(x) and _KIND.sub("", x.stem.lower()) == stock]
    matches = [x for x in alike if x.name != path.name and _holds(x, classes)]
    return matches[0] if len(matches) == 1 else None


def _holds(path: Path, classes: set[str]) -> bool:
    try:
        return bool(_of_kind(path, classes))
    except InputError:  # the user did not name this file
        return False

"""Finding the files or sheets that may hold a stock's data, from an index file, folder or workbook."""

from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from mse.data.readers import lowestoft, other_files, spreadsheets
from mse.data.readers.parts import Part
from mse.data.readers.r_files import is_r_file
from mse.data.readers.roles import TUNING_NAMES, has_word, is_named_for_tuning, named_as
from mse.data.readers.spreadsheets import CSV_SUFFIXES, WORKBOOK_SUFFIXES
from mse.errors import InputError
from mse.notes import Note, info, warning


@dataclass(frozen=True)
class Listing:
    """The files or sheets that may hold a stock's data."""

    origin: Path  # the index file, the workbook, or else the folder
    parts: list[Part]
    listed: bool  # whether the parts come from an index file
    beside: list[Part]  # data files next to that index, which it does not list
    missing: list[tuple[int, str]]  # the lines of that index whose file is not there
    unreadable: list[Path] = field(default_factory=list)  # other data files in the folder


def find(path: Path, notes: list[Note]) -> Listing:
    """List the parts of an index file, a folder or a workbook."""
    if path.is_dir():
        return _in_folder(path, notes)
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        parts = [_grid_part(path, *sheet) for sheet in spreadsheets.sheets_of(path).items()]
        return Listing(path, parts, False, [], [])
    if path.suffix.lower() in (".xls", ".xlsb", ".ods", ".numbers"):
        raise InputError(f"{path}: this kind of workbook cannot be read. Save it as .xlsx.")
    if ".toml." in path.name.lower():
        raise InputError(f"{path}: a scenario's name must end in .toml. Rename it.")
    if lowestoft.kind_of(path) is None and (program := other_files.program_of(path)):
        raise InputError(f"{path}: this file is made for {program}. {other_files.ADVICE}")
    if lowestoft.kind_of(path) != "index" and part_of(path):
        raise InputError(
            f"{path}: this is only one of a stock's files. Give the stock's folder or its index file."
        )
    return _in_index(path, notes)


def part_of(path: Path, slot: int | None = None) -> Part | None:
    """Return a file as a Part, or None unless it is CSV or a Lowestoft table or tuning file."""
    kind, suffix = lowestoft.kind_of(path), path.suffix.lower()
    if kind is None and (suffix in CSV_SUFFIXES or (suffix == ".txt" and spreadsheets.separator_of(path))):
        return _grid_part(path, None)
    if kind is None or kind == "index":
        return None
    if isinstance(kind, str):
        return Part(path, is_tuning=kind == "tuning", is_ica=kind == "ica")
    return Part(path, code=kind, slot=slot)


def named_part(path: Path, listing: Listing) -> Part:
    """Return the file, or the sheet of the stock's workbook, that the user names."""
    for part in listing.parts:
        if part.sheet is not None and part.sheet.lower() == path.name.lower():
            return part
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        sheets = list(spreadsheets.sheets_of(path))
        if len(sheets) != 1:
            raise InputError(
                f"{path}: the workbook has {len(sheets)} sheets. Save the sheet that you need in its own "
                "file."
            )
        return _grid_part(path, sheets[0])
    return part_of(path) or Part(path)


def _grid_part(path: Path, sheet: str | None, has_header: bool = True) -> Part:
    """Return a CSV file or sheet as a Part. An "Index" with no header is a table of contents."""
    return Part(path, sheet, is_grid=True, is_tuning=has_header and is_named_for_tuning(sheet or path.stem))


def files_in(folder: Path) -> list[Path]:
    """Return a folder's files, without hidden files and Excel's lock files."""
    try:
        return sorted(file for file in folder.iterdir() if file.is_file() and file.name[0] not in ".~")
    except OSError as error:
        raise InputError(f"{folder}: the folder cannot be read: {error.strerror}. Check the path.") from None


def _in_folder(folder: Path, notes: list[Note]) -> Listing:
    files = files_in(folder)
    if indexes := [file for file in files if lowestoft.kind_of(file) == "index"]:
        return _in_index(_main_index(folder, indexes, notes), notes)
    parts = [part for file in files if (part := part_of(file) or _damaged(file))]
    books = [file for file in files if file.suffix.lower() in WORKBOOK_SUFFIXES]
    if not parts and len(books) == 1:
        return find(books[0], notes)
    if not parts:
        advice = "Name one of its workbooks." if books else "`mse convert synthetic-stock` writes examples."
        advice = "Name one of its R files." if any(map(is_r_file, files)) else advice
        advice = other_files.programs_among(files).strip() or advice
        raise InputError(f"{folder}: the folder has no Lowestoft or CSV files of a stock. {advice}")
    if any(not part.is_grid for part in parts):
        notes.append(
            info("no-index-file", "There is no index file, so the files' names and types give their roles.")
        )
    return Listing(folder, parts, False, [], [], _unreadable(files, parts))


def _damaged(file: Path) -> Part | None:
    """Return a Part for an unreadable file that is named like stock data, so that its fault is reported."""
    if file.suffix.lower() not in (".dat", ".txt", ".low", ".tun") or other_files.program_of(file):
        return None
    if named_as(file.stem):
        return Part(file)
    return Part(file, is_tuning=True) if has_word(file.name, "tun|tuning|fleets?|surveys?") else None


def _main_index(folder: Path, indexes: list[Path], notes: list[Note]) -> Path:
    """Return the index file that is called just 'index', or else the one that lists the most files."""
    ranks = {
        file: (file.stem.lower() == "index", sum(bool(name) for _, name in lowestoft.read_index(file, [])))
        for file in indexes
    }
    best = [file for file in indexes if ranks[file] == max(ranks.values())]
    names = ", ".join(file.name for file in indexes)
    if len(best) > 1:
        raise InputError(f"{folder}: the folder has several index files: {names}. Name the one to use.")
    if len(indexes) > 1:
        reason = "is named 'index'" if ranks[best[0]][0] else "lists the most files"
        message = (
            f"the folder has several index files ({names}). {best[0].name} is used, as it {reason}. To use "
            "another index file, give its path in place of the folder."
        )
        notes.append(warning("several-index-files", message))
    return best[0]


def _in_index(index: Path, notes: list[Note]) -> Listing:
    """List an index's files. Names written on another machine may differ in folder or letter case."""
    files, parts, missing, moved = files_in(index.parent), [], [], []
    for slot, (line, name) in enumerate(lowestoft.read_index(index, notes), start=1):
        if not name:
            continue
        written = PureWindowsPath(name)
        file = index.parent / written.as_posix()
        if len(name) > 250 or not file.is_file():
            alike = [other for other in files if other.name.lower() == written.name.lower()]
            if len(alike) != 1:
                missing.append((line, name))
                continue
            file = alike[0]
            moved.append(file.name)
        parts.append(part_of(file, slot) or _unrecognised(file, slot))
    if moved:
        message = (
            "These files were found beside the index, which lists them with another folder or letter case: "
            f"{', '.join(moved)}."
        )
        notes.append(info("files-relocated", message))
    listed = {part.path.resolve() for part in parts}
    beside = [part for file in files if file.resolve() not in listed and (part := part_of(file))]
    return Listing(index, parts, True, beside, missing, _unreadable(files, [*parts, *beside]))


def _unreadable(files: list[Path], parts: list[Part]) -> list[Path]:
    """Return the files that hold data, but are neither `parts` nor index files."""
    known = {part.path.resolve() for part in parts}
    others = [x for x in files if x.resolve() not in known and lowestoft.kind_of(x) != "index"]
    return list(filter(other_files.holds_data, others))


def _unrecognised(file: Path, slot: int) -> Part:
    """Return a Part for a listed file whose first lines are not standard."""
    try:
        return Part(file, code=lowestoft.read_code(file), slot=slot)
    except InputError:
        return Part(file, is_tuning=not named_as(file.stem) and has_word(file.name, TUNING_NAMES), slot=slot)

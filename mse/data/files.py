"""From an index file to a stock's tables: which file serves as what."""

from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from mse.data.lowestoft import Fleet, Table, is_tuning_file, read_index, read_table, read_tuning
from mse.errors import InputError

KINDS = {
    2: "numbers landed",
    3: "weights landed",
    4: "stock weights",
    5: "natural mortality",
    6: "maturity",
    7: "share of F before spawning",
    8: "share of M before spawning",
    22: "numbers discarded",
    23: "weights discarded",
    25: "numbers caught",
    26: "weights caught",
}
_NOT_NEEDED = {1, 9, 10, 11, 12, 13, 21, 24}  # tonnes, starting Fs and results


@dataclass(frozen=True)
class StockFiles:
    index: Path
    tuning: Path
    tables: dict[int, Table]  # by type code
    fleets: list[tuple[Fleet, list[str]]]

    @property
    def paths(self) -> list[Path]:
        return [self.index, self.tuning, *(table.path for table in self.tables.values())]

    @property
    def catch_codes(self) -> list[int]:
        """The tables of numbers that add up to the catch. Each one's weights have the next code."""
        return [25] if 25 in self.tables else [2, 22] if 22 in self.tables else [2]

    def table(self, code: int) -> Table:
        if code not in self.tables:
            raise InputError(
                f"{self.index}: lists no file of {KINDS[code]}. Add one, with '1 {code}' on its second line."
            )
        return self.tables[code]


def read_files(path: Path, tuning: Path | None, notes: list[str]) -> StockFiles:
    """`path` is an index file or its folder. Type codes give the files' roles, not their order."""
    index = _index_in(path) if path.is_dir() else path
    tables: dict[int, Table] = {}
    listed_tuning = []
    for name in read_index(index, notes):
        file = _find(name, index, notes)
        if is_tuning_file(file):
            listed_tuning.append(file)
            continue
        table_notes: list[str] = []
        table = read_table(file, table_notes)
        if table.code in _NOT_NEEDED:
            continue
        if table.code not in KINDS:
            known = ", ".join(f"{code} ({kind})" for code, kind in KINDS.items())
            raise InputError(f"{file}: its type, {table.code}, is unknown. Use one of: {known}.")
        if table.code in tables:
            raise InputError(
                f"{index}: {tables[table.code].path.name} and {file.name} both have type {table.code} "
                f"({KINDS[table.code]}). Correct the second line of one, or take it out of the index."
            )
        tables[table.code] = table
        notes += table_notes
    tuning = tuning or _tuning_for(index, listed_tuning, notes)
    return StockFiles(index, tuning, tables, read_tuning(tuning, notes))


def _files_in(folder: Path) -> list[Path]:
    return sorted(file for file in folder.iterdir() if file.is_file())


def _index_in(folder: Path) -> Path:
    found = []
    for file in _files_in(folder):
        try:
            if read_index(file, []):
                found.append(file)
        except InputError:
            continue
    if not found:
        raise InputError(f"{folder}: has no Lowestoft index file. Write one: a title, a 1, then file names.")
    if len(found) > 1:
        names = ", ".join(file.name for file in found)
        raise InputError(f"{folder}: has several index files: {names}. Name the one to use.")
    return found[0]


def _find(name: str, index: Path, notes: list[str]) -> Path:
    """Indexes written on another machine may hold its folders, or another letter case."""
    written = PureWindowsPath(name)
    if (file := index.parent / written.as_posix()).is_file():
        return file
    beside = [file for file in _files_in(index.parent) if file.name.lower() == written.name.lower()]
    if len(beside) != 1:
        raise InputError(
            f"{index}: lists '{name[:200]}', which is not there. Add it, or correct or delete that line."
        )
    notes.append(f"The index lists {name}; {beside[0].name}, beside it, is used.")
    return beside[0]


def _tuning_for(index: Path, listed: list[Path], notes: list[str]) -> Path:
    found = listed or [file for file in _files_in(index.parent) if is_tuning_file(file)]
    if len(found) != 1:
        names = ", ".join(file.name for file in found) or "none"
        raise InputError(
            f"{index}: needs exactly one tuning file, listed in it or beside it, and has: {names}. "
            "Name one with data.tuning."
        )
    if not listed:
        notes.append(f"The index names no tuning file; {found[0].name}, beside it, is used.")
    return found[0]

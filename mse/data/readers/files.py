"""All that a stock's files hold, by role."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath

from mse.data.ranges import with_landings_checked
from mse.data.readers import lowestoft
from mse.data.readers.catch_parts import reconciled
from mse.data.readers.finding import Found, Part, files_in, find, named_part
from mse.data.readers.roles import (
    RESULT_CODES,
    ROLES,
    TUNING_NAMES,
    assign,
    has_word,
    is_named_for_discards,
    named_as,
    words_of,
)
from mse.data.tables import DataTable, Fleet
from mse.errors import InputError
from mse.notes import Note, info, warning

BIOLOGY = ("stock_weights", "natural_mortality", "maturity")
SPAWNING = ("f_before_spawning", "m_before_spawning")  # taken to be 0 if absent


@dataclass(frozen=True)
class StockFiles:
    origin: Path
    tables: dict[str, DataTable]  # by role
    fleets: list[Fleet]
    tuning: list[str]  # the names of the files that the fleets are from
    no_tuning: str  # why there are none, if so
    paths: list[Path]  # of all the files that were read
    frames: dict[str, str]  # any DataFrames as CSV, by name

    def table(self, role: str) -> DataTable:
        if role not in self.tables:
            raise InputError(
                f"{self.origin}: has no file of the {words_of(role)}. Add one, as {role}.csv or as a "
                f"Lowestoft file of type {ROLES[role].code}, or name one with data.files.{role}."
            )
        return self.tables[role]

    def scaled(self, numbers: float, weights: float) -> "StockFiles":
        """With every table of numbers and of weights multiplied."""
        factors = {"numbers": numbers, "weights": weights}
        tables = {
            role: replace(table, values=table.values * factors.get(role.split("_")[-1], 1.0))
            for role, table in self.tables.items()
        }
        return replace(self, tables=tables)


def read_files(
    path: Path | None,
    tuning: Path | None,
    named: Mapping[str, Path],
    frames: dict[str, Part],
    notes: list[Note],
) -> StockFiles:
    """`path` is an index file, a folder or a workbook. `tuning`, `named` and `frames` replace what it has."""
    found = find(path, notes) if path else Found(Path("the DataFrames"), [], False, [], [])
    chosen = {role: named_part(file, found) for role, file in named.items()} | frames
    tuner = chosen.pop("tuning", None) or (tuning and named_part(tuning, found))
    tuners, no_tuning = ([tuner], "") if tuner else _tuning(found, notes)

    spoken_for = {(part.path.resolve(), part.sheet) for part in (*chosen.values(), *tuners)}
    others = [
        part for part in (*found.parts, *found.beside) if (part.path.resolve(), part.sheet) not in spoken_for
    ]
    claimants = [
        part
        for part in others
        if part in found.parts
        and not part.is_tuning
        and (part.code not in RESULT_CODES or named_as(part.stem))
    ]
    for part in claimants:
        if found.listed and not part.is_grid and part.code is None and not named_as(part.stem):
            lowestoft.read_code(part.path)  # says what is wrong with it
    roles = assign(claimants, str(found.origin), found.listed, notes)
    chosen = {role: claimants[place] for role, place in roles.items()} | chosen
    _check_missing(found, set(chosen), bool(tuner), notes)
    if not found.listed and (
        unknown := [x.name for x in claimants if x not in chosen.values() and not named_as(x.stem)]
    ):
        notes.append(
            warning(
                "files-unrecognised",
                f"these are not used, as their names do not say what they hold: {'; '.join(unknown)}. "
                "If one is needed, name it for its role, or put 'survey' in the name of an index.",
            )
        )

    tables = {
        role: table for role in ROLES if role in chosen and (table := _table(role, chosen[role], notes))
    }
    used = [*chosen.values(), *tuners]
    if unused := [part.name for part in others if part not in used]:
        notes.append(info("files-unused", f"Other data are there, and not used: {'; '.join(unused)}."))
    if path and not {"discards_numbers", "landed_fraction"} & tables.keys():
        _note_lost_discards(found, tables, notes)
    return StockFiles(
        origin=found.origin,
        tables=with_landings_checked(reconciled(tables, notes), notes),
        fleets=[fleet for part in tuners for fleet in part.fleets(notes)],
        tuning=[part.name for part in tuners],
        no_tuning=no_tuning,
        paths=list(dict.fromkeys([found.origin] * found.listed + [x.path for x in used if x.text is None])),
        frames={part.name: part.text for part in used if part.text is not None},
    )


def _table(role: str, part: Part, notes: list[Note]) -> DataTable | None:
    """Tonnes only check the other files, so those that cannot be read do not stop the work."""
    try:
        table = part.table(notes)
    except InputError as error:
        if not role.endswith("tonnes"):
            raise
        notes.append(
            warning("tonnes-unreadable", f"the {words_of(role)} cannot be read, and check nothing: {error}")
        )
        return None
    if role.endswith("numbers") and (table.years is None or table.ages is None):
        raise InputError(f"{table.source}: the {words_of(role)} need a value for each year and age.")
    if role.endswith("tonnes") and (table.years is None or table.values.shape[1] > 1):
        raise InputError(
            f"{table.source}: is taken as the {words_of(role)}, but does not have one value a year. "
            "Rename it, or give its role with data.files."
        )
    return table


def _note_lost_discards(found: Found, tables: dict[str, DataTable], notes: list[Note]) -> None:
    folder = found.origin if found.origin.is_dir() else found.origin.parent
    in_workbook = any(part.sheet for part in found.parts)
    read = {table.name for table in tables.values()}
    signs = [file.name for file in files_in(folder) if is_named_for_discards(file.stem) and not in_workbook]
    signs += [part.name for part in found.beside if part.code == ROLES["discards_numbers"].code]
    signs = [name for name in signs if name not in read]
    if "discards_weights" in tables:
        signs.append(tables["discards_weights"].name)
    if signs:
        notes.append(
            warning(
                "discards-unread",
                f"no discards are added to the catch, in spite of {', '.join(dict.fromkeys(signs))}. "
                "If it lacks them, give their numbers with data.files.discards_numbers.",
            )
        )


def _tuning(found: Found, notes: list[Note]) -> tuple[list[Part], str]:
    """The files of tuning data, or why there are none. CSV files and sheets may each hold some fleets."""
    listed = [part for part in found.parts if part.is_tuning]
    parts = listed or [part for part in found.beside if part.is_tuning]
    if not parts:
        return [], "the stock has no tuning data. Name a file of survey or fleet indices with data.tuning"
    if len(parts) > 1 and not (listed and all(part.is_grid for part in parts)):
        names = ", ".join(part.name for part in parts)
        return [], f"there are several tuning files: {names}. Name the one to use with data.tuning"
    if not listed:
        notes.append(
            info("tuning-file-found", f"The index names no tuning file; {parts[0].name}, beside it, is used.")
        )
    return parts, ""


def _check_missing(found: Found, roles: set[str], tuning_named: bool, notes: list[Note]) -> None:
    """A listed file may be absent only if the others leave no doubt that it is not needed."""
    complete = (
        roles >= {*BIOLOGY, *SPAWNING}
        and bool(roles & {"catch_numbers", "landings_numbers"})
        and ("catch_numbers" in roles or ("discards_numbers" in roles) == ("discards_weights" in roles))
        and bool(roles & {"catch_weights", "landings_weights"})
    )
    names = [PureWindowsPath(name).name[:200] for _, name in found.missing]
    for (line, _), name in zip(found.missing, names, strict=True):
        discards = is_named_for_discards(PureWindowsPath(name).stem)
        if (
            not complete
            or (discards and "discards_numbers" not in roles)
            or (has_word(name, TUNING_NAMES) and not tuning_named)
        ):
            raise InputError(
                f"{found.origin}, line {line}: lists '{name}', which is not there. Add it, or correct or "
                "delete that line."
            )
    if names:
        notes.append(
            warning(
                "files-missing",
                f"the index lists {', '.join(names)}: not there. The other files make a whole stock.",
            )
        )

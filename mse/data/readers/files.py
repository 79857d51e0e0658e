"""All that a stock's files hold, by role."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath

from mse.data.accepted import GIVEN_ROLES, Given, Stated
from mse.data.ranges import with_landings_checked
from mse.data.readers import lowestoft
from mse.data.readers.catch_parts import reconciled
from mse.data.readers.finding import Found, files_in, find, named_part
from mse.data.readers.given_tables import read_given, role_of
from mse.data.readers.other_files import programs_among
from mse.data.readers.parts import Part
from mse.data.readers.r_files import is_r_file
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
from mse.data.readers.saved import file_of_indices, saved_fleets
from mse.data.readers.saved_stock import SavedStock
from mse.data.tables import DataTable, Fleet
from mse.errors import InputError
from mse.notes import Note, info, warning

BIOLOGY = ("stock_weights", "natural_mortality", "maturity")
SPAWNING = ("f_before_spawning", "m_before_spawning")  # taken to be 0 if absent


@dataclass(frozen=True)
class StockFiles:
    """The tables and tuning fleets that were read for one stock."""

    origin: Path
    tables: dict[str, DataTable]  # by role
    fleets: list[Fleet]
    tuning: list[str]  # the names of the files that the fleets are from
    no_tuning: str  # the reason, if there are no fleets
    paths: list[Path]  # of all the files that were read
    frames: dict[str, str]  # any DataFrames as CSV, by name
    given: Given | None = None
    stated: Stated = field(default_factory=Stated)
    passed_over: str = ""  # sentences on the data files that are not used

    def table(self, role: str) -> DataTable:
        """Return the table of a role, or raise an InputError that says how to supply one."""
        if role not in self.tables:
            in_place = " Or give its values as data.natural_mortality." if role == "natural_mortality" else ""
            raise InputError(
                f"{self.origin}: has no file of the {words_of(role)}. Add one, as {role}.csv or as a "
                f"Lowestoft file of type {ROLES[role].code}, or name one with "
                f"data.files.{role}.{in_place}{self.passed_over}"
            )
        return self.tables[role]

    def scaled(self, numbers: float, weights: float) -> "StockFiles":
        """Return a copy with the tables of numbers and of weights multiplied by these factors."""
        factors = {"numbers": numbers, "weights": weights}
        tables = {
            role: replace(table, values=table.values * factors.get(role.split("_")[-1], 1.0))
            for role, table in self.tables.items()
        }
        return replace(self, tables=tables, given=self.given and self.given.scaled(numbers))


def read_files(
    path: Path | None,
    tuning: list[Path],
    named: Mapping[str, Path],
    frames: dict[str, Part],
    attached: list[Path],
    with_given: bool,
    notes: list[Note],
) -> StockFiles:
    """Read an index file, folder or workbook. `tuning`, `named` and `frames` replace parts of it.

    The `attached` files are read elsewhere. Tables of N and F are read only `with_given`.
    """
    listing = find(path, notes) if path else Found(Path("the DataFrames"), [], False, [], [])
    chosen = {role: named_part(file, listing) for role, file in named.items()} | frames
    results = {role: chosen.pop(role) for role in GIVEN_ROLES if role in chosen}
    given, given_parts = (
        read_given(results, [*listing.parts, *listing.beside], notes) if with_given else (None, [])
    )
    named_tuners = [chosen.pop("tuning")] if "tuning" in chosen else [named_part(x, listing) for x in tuning]
    tuners, no_tuning = (named_tuners, "") if named_tuners else _tuning(listing, notes)

    spoken_for = {
        (part.path.resolve(), part.sheet)
        for part in (*chosen.values(), *tuners, *given_parts, *map(Part, attached))
    }
    others = [
        part
        for part in (*listing.parts, *listing.beside)
        if (part.path.resolve(), part.sheet) not in spoken_for
    ]
    claimants = [
        part
        for part in others
        if part in listing.parts
        and not (part.is_tuning or part.is_ica)
        and not (role_of(part) and part.is_grid)
        and (part.code not in RESULT_CODES or named_as(part.stem))
    ]
    for part in claimants:
        if listing.listed and not part.is_grid and part.code is None and not named_as(part.stem):
            lowestoft.read_code(part.path)  # raises an error that names the fault
    roles = assign(claimants, str(listing.origin), listing.listed, chosen, notes)
    chosen = {role: claimants[place] for role, place in roles.items()} | chosen
    _check_missing(listing, set(chosen), bool(named_tuners), notes)
    unknown = [part.name for part in claimants if part not in chosen.values() and not named_as(part.stem)]
    if unknown and not listing.listed:
        message = (
            f"these files are not used, as their names do not say what they hold: {'; '.join(unknown)}. "
            "If one is needed, name it for its role, or put 'survey' in the name of an index."
        )
        notes.append(warning("files-unrecognised", message))

    tables = {
        role: table for role in ROLES if role in chosen and (table := _table(role, chosen[role], notes))
    }
    used = [*chosen.values(), *tuners, *given_parts]
    read = {path for path, _ in spoken_for}
    unreadable = [file for file in listing.unreadable if file.resolve() not in read]
    passed_over = _note_unused([part for part in others if part not in used], unreadable, tuners, notes)
    if path and not {"discards_numbers", "landed_fraction"} & tables.keys():
        _note_lost_discards(listing, tables, notes)
    index_file = [listing.origin] if listing.listed else []
    return StockFiles(
        origin=listing.origin,
        tables=with_landings_checked(reconciled(_with_one_weight_for_both(tables, notes), notes), notes),
        fleets=[fleet for part in tuners for fleet in _fleets(part, notes)],
        tuning=[part.name for part in tuners],
        no_tuning=no_tuning + (f".{passed_over[:-1]}" if passed_over and not listing.listed else ""),
        paths=list(dict.fromkeys(index_file + [x.path for x in used if x.text is None])),
        frames={part.name: part.text for part in used if part.text is not None},
        given=given,
        passed_over=passed_over,
    )


def read_saved(
    saved: SavedStock,
    source: Path,
    tuning: list[Path],
    named: Mapping[str, Path],
    frames: dict[str, Part],
    notes: list[Note],
) -> StockFiles:
    """Return the stock of an R file, `source`. The other arguments are those of `read_files`."""
    listing = Found(saved.path, [], False, [], [])
    chosen = {role: named_part(file, listing) for role, file in named.items()} | frames
    tuning = tuning or list(filter(None, [None if saved.fleets else file_of_indices(source, notes)]))
    tuners = [chosen.pop("tuning")] if "tuning" in chosen else [named_part(x, listing) for x in tuning]
    used, given = [*chosen.values(), *tuners], saved.given
    notes += saved.notes
    if results := {role: chosen.pop(role) for role in GIVEN_ROLES if role in chosen}:
        given, _ = read_given(results, [], notes)
    tables = saved.tables | {
        role: table for role, part in chosen.items() if (table := _table(role, part, notes))
    }
    return StockFiles(
        origin=saved.path,
        tables=with_landings_checked(tables, notes),
        fleets=[fleet for part in tuners for fleet in _fleets(part, notes)] or saved.fleets,
        tuning=[part.name for part in tuners] or [saved.path.name],
        no_tuning="the stock has no indices beside it. Name a file of FLIndices with data.tuning",
        paths=list(dict.fromkeys([saved.path, *(x.path for x in used if x.text is None)])),
        frames={part.name: part.text for part in used if part.text is not None},
        given=given,
        stated=saved.stated,
    )


def _fleets(part: Part, notes: list[Note]) -> list[Fleet]:
    return saved_fleets(part.path, notes) if is_r_file(part.path) else part.fleets(notes)


def _table(role: str, part: Part, notes: list[Note]) -> DataTable | None:
    """Read a role's table. Tonnes are only a check, so unreadable tonnes give a warning and None."""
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


def _with_one_weight_for_both(tables: dict[str, DataTable], notes: list[Note]) -> dict[str, DataTable]:
    """A file that is called only "weight at age" serves for the catch too, if that has none."""
    weights = tables.get("stock_weights")
    if (
        not weights
        or not has_word(weights.name, "waa")
        or {"catch_weights", "landings_weights"} & tables.keys()
    ):
        return tables
    notes.append(
        info("shared-weights", f"{weights.name} is taken as the weights of both the stock and the catch.")
    )
    return tables | {"catch_weights": weights}


def _note_unused(parts: list[Part], unreadable: list[Path], tuners: list[Part], notes: list[Note]) -> str:
    """List the data that are passed over, and return that as sentences to end a refusal with."""
    for part in (x for x in parts if x.is_ica):
        names = ", ".join(f'"{x.name}"' for x in (*tuners, part))
        text = (
            f"{part.name} holds an index of SSB in ICA's layout, which is not used. For that, set "
            f"data.tuning = [{names}]."
        )
        notes.append(warning("ssb-index-unused", text))
    if not (unused := [x.name for x in parts] + [x.name for x in unreadable]):
        return ""
    text = f"Other data are there, and not used: {'; '.join(unused)}."
    notes.append(info("files-unused", text))
    return f" {text}{programs_among(unreadable)}"


def _note_lost_discards(listing: Found, tables: dict[str, DataTable], notes: list[Note]) -> None:
    folder = listing.origin if listing.origin.is_dir() else listing.origin.parent
    in_workbook = any(part.sheet for part in listing.parts)
    read = {table.name for table in tables.values()}
    signs = [file.name for file in files_in(folder) if is_named_for_discards(file.stem) and not in_workbook]
    signs += [part.name for part in listing.beside if part.code == ROLES["discards_numbers"].code]
    signs = [name for name in signs if name not in read]
    if "discards_weights" in tables:
        signs.append(tables["discards_weights"].name)
    if signs:
        message = (
            f"no discards are added to the catch, in spite of {', '.join(dict.fromkeys(signs))}. "
            "If it lacks them, give their numbers with data.files.discards_numbers."
        )
        notes.append(warning("discards-unread", message))


def _tuning(listing: Found, notes: list[Note]) -> tuple[list[Part], str]:
    """Return the tuning files, or the reason for none. Fleets may be spread over CSV files or sheets."""
    listed = [part for part in listing.parts if part.is_tuning]
    parts = listed or [part for part in listing.beside if part.is_tuning]
    if not parts:
        return (
            [],
            "the stock has no tuning data. Name one or more files of survey or fleet indices with "
            "data.tuning",
        )
    if len(parts) > 1 and not (listed and all(part.is_grid for part in parts)):
        names = ", ".join(part.name for part in parts)
        return [], f"there are several tuning files: {names}. Name those to use with data.tuning"
    if not listed:
        notes.append(
            info("tuning-file-found", f"The index names no tuning file; {parts[0].name}, beside it, is used.")
        )
    return parts, ""


def _check_missing(listing: Found, roles: set[str], tuning_named: bool, notes: list[Note]) -> None:
    """A listed file may be absent only if the others leave no doubt that it is not needed."""
    complete = (
        roles >= {*BIOLOGY, *SPAWNING}
        and bool(roles & {"catch_numbers", "landings_numbers"})
        and ("catch_numbers" in roles or ("discards_numbers" in roles) == ("discards_weights" in roles))
        and bool(roles & {"catch_weights", "landings_weights"})
    )
    names = [PureWindowsPath(name).name[:200] for _, name in listing.missing]
    for (line, _), name in zip(listing.missing, names, strict=True):
        discards = is_named_for_discards(PureWindowsPath(name).stem)
        if (
            not complete
            or (discards and "discards_numbers" not in roles)
            or (has_word(name, TUNING_NAMES) and not tuning_named)
        ):
            raise InputError(
                f"{listing.origin}, line {line}: lists '{name}', which is not there. Add it, or correct or "
                "delete that line."
            )
    if names:
        message = f"the index lists {', '.join(names)}: not there. The other files make a whole stock."
        notes.append(warning("files-missing", message))

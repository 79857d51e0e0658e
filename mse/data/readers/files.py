"""Reading a stock's files into tables by role, and tuning fleets."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from mse.data.accepted import GIVEN_ROLES, Given, Stated
from mse.data.ranges import with_landings_checked
from mse.data.readers import lowestoft
from mse.data.readers.catch_parts import reconciled
from mse.data.readers.finding import Listing, find, named_part
from mse.data.readers.given_tables import read_given, role_of
from mse.data.readers.omissions import check_missing, note_lost_discards, note_unused
from mse.data.readers.parts import Part
from mse.data.readers.r_files import is_r_file
from mse.data.readers.roles import (
    RESULT_CODES,
    ROLES,
    assign,
    has_word,
    named_as,
    words_of,
)
from mse.data.readers.saved import file_of_indices, saved_fleets
from mse.data.readers.saved_stock import SavedStock
from mse.data.tables import DataTable, Fleet
from mse.errors import InputError
from mse.notes import Note, info, warning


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
    unused_text: str = ""  # sentences that list the unused data files, to end an error with

    def table(self, role: str) -> DataTable:
        """Return the table of a role, or raise an InputError that says how to supply one."""
        if role not in self.tables:
            in_place = " Or give its values as data.natural_mortality." if role == "natural_mortality" else ""
            raise InputError(
                f"{self.origin}: the stock has no file of the {words_of(role)}. Add one, as {role}.csv or "
                f"as a Lowestoft file of type {ROLES[role].code}, or name one with "
                f"data.files.{role}.{in_place}{self.unused_text}"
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

    The `attached` files are read elsewhere. Tables of N and F are read only if `with_given` is true.
    """
    listing = find(path, notes) if path else Listing(Path("the DataFrames"), [], False, [], [])
    chosen = {role: named_part(file, listing) for role, file in named.items()} | frames
    given_files = {role: chosen.pop(role) for role in GIVEN_ROLES if role in chosen}
    given, given_parts = (
        read_given(given_files, [*listing.parts, *listing.beside], notes) if with_given else (None, [])
    )
    named_tuning = [chosen.pop("tuning")] if "tuning" in chosen else [named_part(x, listing) for x in tuning]
    tuning_parts, no_tuning = (named_tuning, "") if named_tuning else _tuning(listing, notes)

    assigned = {
        (part.path.resolve(), part.sheet)
        for part in (*chosen.values(), *tuning_parts, *given_parts, *map(Part, attached))
    }
    others = [
        part
        for part in (*listing.parts, *listing.beside)
        if (part.path.resolve(), part.sheet) not in assigned
    ]
    candidates = [
        part
        for part in others
        if part in listing.parts
        and not (part.is_tuning or part.is_ica)
        and not (role_of(part) and part.is_grid)
        and (part.code not in RESULT_CODES or named_as(part.stem))
    ]
    for part in candidates:
        if listing.listed and not part.is_grid and part.code is None and not named_as(part.stem):
            lowestoft.read_code(part.path)  # raises an error that names the fault
    roles = assign(candidates, str(listing.origin), listing.listed, chosen, notes)
    chosen = {role: candidates[place] for role, place in roles.items()} | chosen
    check_missing(listing, set(chosen), bool(named_tuning), notes)
    unknown = [part.name for part in candidates if part not in chosen.values() and not named_as(part.stem)]
    if unknown and not listing.listed:
        message = (
            f"these files are not used, as their names do not say what they hold: {'; '.join(unknown)}. If "
            "a file is needed, rename it after its role. For an index, put 'survey' in the name."
        )
        notes.append(warning("files-unrecognised", message))

    tables = {
        role: table for role in ROLES if role in chosen and (table := _table(role, chosen[role], notes))
    }
    used = [*chosen.values(), *tuning_parts, *given_parts]
    read = {path for path, _ in assigned}
    unreadable = [file for file in listing.unreadable if file.resolve() not in read]
    unused_text = note_unused([part for part in others if part not in used], unreadable, tuning_parts, notes)
    if path and not {"discards_numbers", "landed_fraction"} & tables.keys():
        note_lost_discards(listing, tables, notes)
    index_file = [listing.origin] if listing.listed else []
    return StockFiles(
        origin=listing.origin,
        tables=with_landings_checked(reconciled(_with_one_weight_for_both(tables, notes), notes), notes),
        fleets=[fleet for part in tuning_parts for fleet in _fleets(part, notes)],
        tuning=[part.name for part in tuning_parts],
        no_tuning=no_tuning + (f".{unused_text[:-1]}" if unused_text and not listing.listed else ""),
        paths=list(dict.fromkeys(index_file + [x.path for x in used if x.text is None])),
        frames={part.name: part.text for part in used if part.text is not None},
        given=given,
        unused_text=unused_text,
    )


def read_saved(
    saved: SavedStock,
    source: Path,
    tuning: list[Path],
    named: Mapping[str, Path],
    frames: dict[str, Part],
    notes: list[Note],
) -> StockFiles:
    """Return the stock of the R file `source`. The other arguments are as in `read_files`."""
    listing = Listing(saved.path, [], False, [], [])
    chosen = {role: named_part(file, listing) for role, file in named.items()} | frames
    if not (tuning or saved.fleets) and (indices := file_of_indices(source, notes)):
        tuning = [indices]
    tuning_parts = [chosen.pop("tuning")] if "tuning" in chosen else [named_part(x, listing) for x in tuning]
    used, given = [*chosen.values(), *tuning_parts], saved.given
    notes += saved.notes
    if given_files := {role: chosen.pop(role) for role in GIVEN_ROLES if role in chosen}:
        given, _ = read_given(given_files, [], notes)
    tables = saved.tables | {
        role: table for role, part in chosen.items() if (table := _table(role, part, notes))
    }
    return StockFiles(
        origin=saved.path,
        tables=with_landings_checked(tables, notes),
        fleets=[fleet for part in tuning_parts for fleet in _fleets(part, notes)] or saved.fleets,
        tuning=[part.name for part in tuning_parts] or [saved.path.name],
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
            warning(
                "tonnes-unreadable",
                f"the {words_of(role)} cannot be read, so they are not used to check the catch: {error}",
            )
        )
        return None
    if role.endswith("numbers") and (table.years is None or table.ages is None):
        raise InputError(f"{table.source}: the {words_of(role)} need a value for each year and age.")
    if role.endswith("tonnes") and (table.years is None or table.values.shape[1] > 1):
        raise InputError(
            f"{table.source}: this file is taken as the {words_of(role)}, but does not have one value a "
            "year. Rename the file, or give its role with data.files."
        )
    return table


def _with_one_weight_for_both(tables: dict[str, DataTable], notes: list[Note]) -> dict[str, DataTable]:
    """Use a file that is only named "waa" (weight at age) for the catch too, if the catch has no weights."""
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


def _tuning(listing: Listing, notes: list[Note]) -> tuple[list[Part], str]:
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

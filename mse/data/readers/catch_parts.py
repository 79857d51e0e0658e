"""Preparing the tables of landings and discards so that they can be added."""

from mse.data.tables import DataTable
from mse.errors import InputError
from mse.notes import Note, warning
from mse.spans import listed


def reconciled(tables: dict[str, DataTable], notes: list[Note]) -> dict[str, DataTable]:
    """Return the tables, by role, with the parts of the catch ready to be added."""
    return _landings_as_catch(_with_the_same_ages(tables, notes))


def _with_the_same_ages(tables: dict[str, DataTable], notes: list[Note]) -> dict[str, DataTable]:
    """Give landings and discards the same ages. An age that one part lacks is filled with 0."""
    if not {"landings_numbers", "discards_numbers"} <= tables.keys():
        return tables
    landings, discards = tables["landings_numbers"], tables["discards_numbers"]
    if not (landings.ages and discards.ages and discards.years):
        return tables
    ages = range(min(landings.ages.start, discards.ages.start), landings.ages.stop)
    if (discards.over(discards.years, range(ages.stop, discards.ages.stop)) > 0).any() or (
        discards.plus and discards.ages.stop < ages.stop
    ):
        raise InputError(
            f"{discards.source}: the discards must have the same plus group as {landings.name}, {ages[-1]}+."
        )
    if landings.years and discards.years[-1] > landings.years[-1]:
        message = f"{landings.name} ends in {landings.years[-1]}, so later discards are not used."
        notes.append(warning("discards-outlast-landings", message))
    tables = dict(tables)
    for part in "landings", "discards":
        numbers = tables[f"{part}_numbers"]
        if absent := [age for age in ages if age not in (numbers.ages or ages)]:
            message = (
                f"{numbers.name} has no column for age {listed(absent)}, so those numbers are taken to be 0."
            )
            notes.append(warning("catch-part-lacks-age", message))
            for role in {f"{part}_numbers", f"{part}_weights"} & tables.keys():
                tables[role] = tables[role].widened(ages)
    return tables


def _landings_as_catch(tables: dict[str, DataTable]) -> dict[str, DataTable]:
    """Treat landings as the whole catch if there are no other catch numbers."""
    if "catch_numbers" in tables or "discards_numbers" in tables or "landings_numbers" not in tables:
        return tables
    renamed = {"landings_numbers": "catch_numbers"}
    if "catch_weights" not in tables:
        renamed["landings_weights"] = "catch_weights"
    return {renamed.get(role, role): table for role, table in tables.items()}

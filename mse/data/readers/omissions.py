"""Checks for data that a stock would otherwise lose: files that are missing, or present but not used."""

from pathlib import Path, PureWindowsPath

from mse.data.readers.finding import Listing, files_in
from mse.data.readers.other_files import programs_among
from mse.data.readers.parts import Part
from mse.data.readers.roles import BIOLOGY, ROLES, SPAWNING, TUNING_NAMES, has_word, is_named_for_discards
from mse.data.tables import DataTable
from mse.errors import InputError
from mse.notes import Note, info, warning


def check_missing(listing: Listing, roles: set[str], tuning_named: bool, notes: list[Note]) -> None:
    """Refuse an index that lists a missing file, unless the other files make a complete stock."""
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
                f"{listing.origin}, line {line}: the index lists '{name}', which is not there. Add the "
                "file, or correct or delete that line."
            )
    if names:
        message = (
            f"the index lists files that are not there: {', '.join(names)}. The other files make a complete "
            "stock."
        )
        notes.append(warning("files-missing", message))


def note_unused(
    parts: list[Part], unreadable: list[Path], tuning_parts: list[Part], notes: list[Note]
) -> str:
    """Note the data files that are not used. Return the same list as sentences that can end an error."""
    for part in (x for x in parts if x.is_ica):
        names = ", ".join(f'"{x.name}"' for x in (*tuning_parts, part))
        text = (
            f"{part.name} holds an index of SSB in ICA's layout, which is not used. To use this index, set "
            f"data.tuning = [{names}]."
        )
        notes.append(warning("ssb-index-unused", text))
    if not (unused := [x.name for x in parts] + [x.name for x in unreadable]):
        return ""
    text = f"These data are not used: {'; '.join(unused)}."
    notes.append(info("files-unused", text))
    return f" {text}{programs_among(unreadable)}"


def note_lost_discards(listing: Listing, tables: dict[str, DataTable], notes: list[Note]) -> None:
    """Warn if a file suggests that there are discards, although no discards were read."""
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
            "no discards are added to the catch, although these files suggest discards: "
            f"{', '.join(dict.fromkeys(signs))}. If the catch does not include discards, give their numbers "
            "with data.files.discards_numbers."
        )
        notes.append(warning("discards-unread", message))

"""The role of each file, judged from its type code, its name and its place in an index."""

import re
from collections import Counter
from collections.abc import Container, Sequence
from typing import NamedTuple

from mse.data.readers.grids import key_of
from mse.data.readers.parts import Part
from mse.errors import InputError
from mse.notes import Note, warning


class Role(NamedTuple):
    """How the file of one quantity is recognised."""

    code: int | None  # its Lowestoft type
    names: str  # a pattern for the usual file names


_NUMBERS, _WEIGHTS = "_?(n|num|numbers?|at_age)", "_?(wt|weights?)"

ROLES = {
    "catch_numbers": Role(25, f"catch{_NUMBERS}|canum|catage|caa|cn"),
    "catch_weights": Role(26, f"catch{_WEIGHTS}|weca|wcatch|cw|waa_catch|catch_waa"),
    "catch_tonnes": Role(24, "catch_tonnes|caton"),
    "landings_numbers": Role(2, f"landings?{_NUMBERS}|lanum|latage|ln"),
    "landings_weights": Role(3, f"landings?{_WEIGHTS}|wlandings?|weland|wela|lw"),
    "landings_tonnes": Role(1, "landings?_tonnes|laton"),
    "discards_numbers": Role(22, f"discards?{_NUMBERS}|dis?num|datage|dn"),
    "discards_weights": Role(23, f"discards?{_WEIGHTS}|wdiscards?|wedis?|dw"),
    "discards_tonnes": Role(21, "discards?_tonnes|dis?ton"),
    "landed_fraction": Role(None, "landed_fraction|land_?frac|lf"),
    "stock_weights": Role(4, f"stock{_WEIGHTS}|west|wstock|waa|sw"),
    "natural_mortality": Role(5, "natural_?mortality|natmort?|nm|(?<![a-z0-9])m$"),
    "maturity": Role(6, "maturity|matprop|prop_?mat|maa|mat|mo"),
    "f_before_spawning": Role(7, "f_before_spawning|fprop|prop_?f|harvest_spwn|pf"),
    "m_before_spawning": Role(8, "m_before_spawning|mprop|prop_?m|m_spwn|pm"),
}
BIOLOGY = ("stock_weights", "natural_mortality", "maturity")
SPAWNING = ("f_before_spawning", "m_before_spawning")  # taken to be 0 if absent
TUNING_NAMES = "tuning|tun|fleets?|surveys?|index|indices|cpue"
BARE_NAMES = {"catch": "catch_tonnes", "landings": "landings_tonnes", "discards": "discards_tonnes"}
RESULT_CODES = range(9, 14)  # starting values of F, and results

_VAGUE = "waa|maa"  # a file with any other name for the same role is preferred
_BY_CODE = {role.code: name for name, role in ROLES.items() if role.code}


def words_of(role: str) -> str:
    """Return a role in plain words, for messages."""
    return re.sub(r"^([fm]) ", lambda match: f"share of {match[1].upper()} ", role.replace("_", " "))


def has_word(stem: str, pattern: str) -> bool:
    """Return whether a file name has a whole word that matches `pattern`."""
    return _match(stem, pattern, whole=True) > 0


def named_as(stem: str, whole: bool = True) -> list[str]:
    """Return the roles that a name suggests, best first. Unless `whole`, the cn in cod347cn counts too."""
    lengths = {role: _match(stem, names, whole) for role, (_, names) in ROLES.items()}
    return sorted(filter(lengths.__getitem__, lengths), key=lambda role: -lengths[role])


def is_named_for_tuning(stem: str) -> bool:
    """Return whether a name suggests tuning data. Short role names (west, sw) may be survey areas."""
    roles = {role for role, (_, names) in ROLES.items() if _match(stem, names, True) >= 5}
    if has_word(stem, "surveys?|cpue|tuning"):  # a survey's catch at age is an index
        roles.discard("catch_numbers")
    return has_word(stem, TUNING_NAMES) and not roles


def is_named_for_discards(stem: str) -> bool:
    """Return whether a name suggests discards, in numbers or in no stated unit."""
    named = named_as(stem) or named_as(stem, whole=False)
    return "discards_numbers" in named or (
        has_word(stem, "disc|discards?") and named in ([], ["catch_numbers"])
    )


def _match(stem: str, pattern: str, whole: bool) -> int:
    """Return the length of the longest match. A short match must at least end a word."""
    key, end = key_of(stem), "(?![a-z])"
    regex = f"(?<![a-z])({pattern}){end}" if whole else f"({pattern}){end}|(?=[a-z]{{5}})({pattern})"
    matches = re.finditer(regex, key)
    lengths = [len(x[0]) for x in matches if whole or len(x[0]) > 3 or not key[x.end() :][:1].isalpha()]
    return max(lengths, default=0)


def assign(
    files: Sequence[Part], where: str, listed: bool, settled: Container[str], notes: list[Note]
) -> dict[str, int]:
    """Return the position in `files` of each role's file, apart from the roles that the user has `settled`.

    If the files are `listed` in an index, each must have a role.
    """
    roles = _by_type_and_name(files)

    # If an index has the classical order, with or without its first file, the order gives the other roles.
    shifts = {
        _slot_of(role) - (file.slot or 0)
        for file, role in zip(files, roles, strict=True)
        if role and (file.slot or 0) <= 8
    }
    for place, file in enumerate(files):
        if roles[place] is None and file.slot is not None and shifts in ({0}, {1}):
            roles[place] = _BY_CODE.get(file.slot + max(shifts)) if file.slot + max(shifts) <= 8 else None
    unassigned = [place for place, role in enumerate(roles) if role is None]
    for place in unassigned:
        coded = _BY_CODE.get(files[place].code or 0)
        if listed or coded not in roles:
            roles[place] = coded
        if listed and coded is None:
            raise InputError(
                f"{where}: neither the name nor the type of {files[place].name} shows what it holds. "
                "Correct its second line, or give its role with data.files. The roles are: "
                f"{', '.join(ROLES)}."
            )

    chosen = {}
    for role in dict.fromkeys(x for x in roles if x and x not in settled):
        places = [place for place, file_role in enumerate(roles) if file_role == role]
        places = [place for place in places if not has_word(files[place].stem, _VAGUE)] or places
        places.sort(key=lambda place: files[place].stem)
        first, *others = (files[place] for place in places)
        names = " and ".join(file.name for file in (first, *others))
        are_variants = all(key_of(file.stem).startswith(f"{key_of(first.stem)}_") for file in others)
        if others and (listed or not are_variants):
            raise InputError(
                f"{where}: each of {names} seems to hold the {words_of(role)}. Keep one file, or give each "
                f"file's role with data.files, as in data.files.{role}."
            )
        if others:
            notes.append(
                warning("competing-files", f"of {names}, the first is taken as the {words_of(role)}.")
            )
        chosen[role] = places[0]
    retyped = [
        f"{files[place].name} (type {files[place].code}) as the {words_of(role)}"
        for role, place in chosen.items()
        if files[place].code is not None and not _fits(_BY_CODE.get(files[place].code or 0), role)
    ]
    if retyped:
        message = (
            "these files are read by their names or their order, and not by their types: "
            f"{'; '.join(retyped)}."
        )
        notes.append(warning("roles-by-name", message))
    return chosen


def _by_type_and_name(files: Sequence[Part]) -> list[str | None]:
    """Return each file's role: by type if the name agrees, else by name unless the type is unique."""
    codes = Counter(file.code for file in files)
    coded = [_BY_CODE.get(file.code or 0) for file in files]
    named = [named_as(file.stem) or named_as(file.stem, whole=not file.code) for file in files]
    agreed = [
        by_type if any(_fits(by_type, role) for role in names) else None
        for by_type, names in zip(coded, named, strict=True)
    ]

    settled = agreed + [by_type for by_type, names in zip(coded, named, strict=True) if not names]
    roles: list[str | None] = []
    for place, file in enumerate(files):
        names, has_unique_type = named[place], coded[place] is not None and codes[file.code] == 1
        if file.name in [earlier.name for earlier in files[:place]]:  # listed again, for another role
            roles.append(None)
        elif agreed[place]:  # but a cw of type 3 holds catch weights if there is also an lw
            is_taken = agreed[place] not in names and any(
                other[0] == agreed[place] for other in named if other
            )
            roles.append(
                next(role for role in names if _fits(coded[place], role)) if is_taken else agreed[place]
            )
        elif has_unique_type and all(role in settled for role in names):
            roles.append(coded[place])
        else:
            roles.append(names[0] if names else None if file.code else BARE_NAMES.get(key_of(file.stem)))

    # If the numbers are landings, a weca that is not of the catch's type holds the landings' weights.
    if "landings_numbers" in roles and not {"catch_numbers", "landings_weights"} & {*roles}:
        return [
            "landings_weights"
            if role == "catch_weights" and file.code not in (None, ROLES[role].code)
            else role
            for role, file in zip(roles, files, strict=True)
        ]
    return roles


def _fits(coded: str | None, role: str) -> bool:
    """Return whether a type code's role suits `role`. Classical files confuse the catch and its parts."""
    if coded is None or coded == role:
        return coded == role
    (part, _, kind), (named_part, _, named_kind) = coded.partition("_"), role.partition("_")
    is_catch = part in ("catch", "landings", "discards") and named_part == "catch"
    return kind == named_kind and (is_catch or (part, named_part) == ("catch", "landings"))


def _slot_of(role: str) -> int:
    """Return a role's place in an index that has the classical order."""
    return ROLES[role.replace("catch", "landings")].code or 0

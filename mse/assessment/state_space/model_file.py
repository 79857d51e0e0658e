"""Reading a model.cfg, as SAM writes it."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from mse.assessment.state_space.configuration import BIOMASS_CODES, Configuration
from mse.assessment.state_space.equations import RECRUITMENT_CODES
from mse.data.attachments import Attachment
from mse.data.whole_record import Coverage
from mse.errors import InputError, suggest
from mse.limits import MAX_AGES
from mse.numerics.batch import Integers
from mse.spans import describe

FLEET_BY_AGE = {
    "keyLogFpar": "catchability",
    "keyQpow": "power",
    "keyVarObs": "observation_sd",
    "predVarObsLink": "link",
}
_READ = (
    *("minAge", "maxAge", "maxAgePlusGroup", "keyLogFsta", "corFlag", "keyVarF", "keyVarLogN"),
    "obsCorStruct",
    *("keyCorObs", "stockRecruitmentModelCode", "noScaledYears", "keyScaledYears", "keyParScaledYA"),
    *("fbarRange", "keyBiomassTreat", "obsLikelihoodFlag", "fixVarToWeight", "constRecBreaks", "keyXtraSd"),
    *FLEET_BY_AGE,
)
_TAKEN_AS_KNOWN = "Set the entry to 0, so that the values in the data files are taken as known."
_ONLY_ZERO = {  # what a value other than 0 asks for, and any remedy
    "fracMixF": ("a heavy-tailed mixture", ""),
    "fracMixN": ("a heavy-tailed mixture", ""),
    "fracMixObs": ("a heavy-tailed mixture", ""),
    "initState": ("a model of the first year's states", ""),
    "logNMeanAssumption": ("a mean or mode in place of the median", ""),
    "stockWeightModel": ("a model of the stock weights", _TAKEN_AS_KNOWN),
    "catchWeightModel": ("a model of the catch weights", _TAKEN_AS_KNOWN),
    "matureModel": ("a model of maturity", _TAKEN_AS_KNOWN),
    "mortalityModel": ("a model of M", _TAKEN_AS_KNOWN),
}
_IGNORED = (  # these entries only affect options that are refused
    *("keyStockWeightMean", "keyStockWeightObsVar", "keyCatchWeightMean", "keyCatchWeightObsVar"),
    *("keyMatureMean", "keyMortalityMean", "keyMortalityObsVar", "hockeyStickCurve"),
)
_ENTRIES = (*_READ, *_ONLY_ZERO, *_IGNORED, "keyVarLogP")
_MAX_KEY = 2000


def looks_like_one(text: str) -> bool:
    """Return whether a text has any of the tables of keys that SAM writes."""
    return bool(re.search(r"^\s*\$key(LogF|Var)", text, re.MULTILINE))


class ModelFile:
    """The entries of a model.cfg. Options that the model lacks are refused on reading."""

    def __init__(self, file: Attachment) -> None:
        self.name, self.lines, self.rows = file.name, dict[str, int](), dict[str, list[list[str]]]()
        entry, self.has_lines = None, not file.saved
        for number, line in enumerate(file.text.splitlines(), start=1):
            words = line.partition("#")[0].split()
            if words and words[0].startswith("$"):
                entry = words[0][1:]
                repeated, self.lines[entry], self.rows[entry] = entry in self.rows, number, []
                if repeated:
                    raise self.error(entry, "is given twice. Keep one of the two.")
                if entry not in _ENTRIES and not file.saved:  # a saved fit is checked by its likelihood
                    raise self.error(entry, f"is not supported. {suggest(entry, _READ)}")
            elif words and entry:
                self.rows[entry].append([word.strip('"') for word in words])
            elif words:
                raise InputError(f"{self.name}, line {number}: expected an entry, such as $minAge.")
        if not self.rows:
            raise InputError(f"{self.name}: the file has no entries, such as $minAge. Give a model.cfg.")
        self._refuse_other_models()

    def error(self, entry: str, problem: str) -> InputError:
        """Return an error that names the file, the line and the entry."""
        line = f", line {self.lines[entry]}" if entry in self.lines and self.has_lines else ""
        return InputError(f"{self.name}{line}: ${entry:.60} {problem}")

    @property
    def coverage(self) -> Coverage:
        """The ages, plus groups and kinds of index that the file decides."""
        first, last = (self._values(entry, 1) for entry in ("minAge", "maxAge"))
        fbar, flags = self._values("fbarRange", 2), self._values("maxAgePlusGroup", among=(0, 1))
        if first and not 0 <= first[0] < MAX_AGES:
            raise self.error("minAge", f"is {first[0]}. Give the youngest age.")
        if last and not (first or [0])[0] < last[0] <= MAX_AGES:
            raise self.error("maxAge", f"is {last[0]}. Give the oldest age.")
        if fbar and not (first or fbar)[0] <= fbar[0] <= fbar[1] <= (last or fbar)[-1]:
            raise self.error("fbarRange", "is not a range of the model's ages. Give the first and last age.")
        totals = {code: total for total, code in BIOMASS_CODES.items()}
        return Coverage(
            source=self.name,
            first_age=first[0] if first else None,
            last_age=last[0] if last else None,
            fbar=range(fbar[0], fbar[1] + 1) if fbar else None,
            plus_group=bool(flags[0]) if flags else None,
            fleet_plus_groups=dict(enumerate(map(bool, flags[1:]))),
            totals={
                place: totals.get(code) for place, code in enumerate(self._values("keyBiomassTreat")[1:])
            },
        )

    def applied_to(self, default: Configuration) -> Configuration:
        """Return a stock's default configuration with the file's entries in their place."""
        fleets, ages = len(default.fleets), len(default.ages)
        self._check_stock(default)
        changes: dict[str, Any] = {x: self._table(entry, fleets, ages) for entry, x in FLEET_BY_AGE.items()}
        changes["distance"] = self._table("keyCorObs", fleets, ages - 1)
        for entry, name in ("keyLogFsta", "f_state"), ("keyVarF", "f_sd"):
            table = self._table(entry, fleets, ages)
            changes[name] = None if table is None else table[0]
        if self._words("keyVarLogN"):
            changes["n_sd"] = self._keys("keyVarLogN", np.array(self._values("keyVarLogN", ages)))
        for entry, name in ("corFlag", "f_correlation"), ("stockRecruitmentModelCode", "recruitment"):
            changes[name] = next(iter(self._values(entry, 1)), None)
        if structures := self._words("obsCorStruct", fleets):
            changes["correlated"] = np.array(structures) == "AR"
        if flags := self._values("fixVarToWeight", among=(0, 1)):
            flags = flags * fleets if len(flags) == 1 else self._values("fixVarToWeight", fleets)
            changes["weight_is_variance"] = np.array(flags) == 1
        changes["recruitment_breaks"] = np.sort(np.array(self._values("constRecBreaks"), dtype=np.int64))
        if scaled := next(iter(self._values("noScaledYears", 1)), len(self._words("keyScaledYears"))):
            years = self._values("keyScaledYears", scaled)
            scaling = self._table("keyParScaledYA", scaled, ages)
            if len(set(years)) != scaled or scaling is None:
                raise self.error(
                    "noScaledYears",
                    "must equal the number of different years in $keyScaledYears, and the number of rows in "
                    "$keyParScaledYA.",
                )
            changes |= {"scaled_years": np.array(years), "scaling": scaling}
        if rows := self.rows.get("keyXtraSd"):
            changes["extra_sd"] = self._table("keyXtraSd", len(rows), 4, keys=slice(3, 4))
        configuration = replace(default, **{name: x for name, x in changes.items() if x is not None})
        self._check_keys(configuration)
        return configuration

    def _refuse_other_models(self) -> None:
        for entry, (what, remedy) in _ONLY_ZERO.items():
            if any(not re.fullmatch(r"0+\.?0*|NA", word) for word in self._words(entry)):
                raise self.error(entry, f"asks for {what}, which is not supported. {remedy}".strip())
        allowed: dict[str, list[Any]] = {
            "corFlag": [0, 1, 2],
            "stockRecruitmentModelCode": sorted(RECRUITMENT_CODES.values()),
            "keyBiomassTreat": [-1, *sorted(BIOMASS_CODES.values()), "NA"],
            "obsCorStruct": ["ID", "AR"],
            "obsLikelihoodFlag": ["LN"],
        }
        for entry, choices in allowed.items():
            for word in (x for x in self._words(entry) if x not in map(str, choices)):
                supported = ", ".join(str(x) for x in choices if x != "NA")
                raise self.error(entry, f"is {word:.20}, which is not supported. Use one of: {supported}.")
        if max(self._values("keyVarLogP"), default=-1) >= 0:
            raise self.error("keyVarLogP", "asks for indices of parts of the stock, which are not supported.")
        if any(
            not re.fullmatch("-1|NA", word) for row in self.rows.get("keyLogFsta", [])[1:] for word in row
        ):
            raise self.error("keyLogFsta", "gives F to several catch fleets, which is not supported.")

    def _check_stock(self, default: Configuration) -> None:
        """Refuse a stock that the file does not describe, such as one selected for another assessment."""
        coverage, fleets, ages = self.coverage, default.fleets, default.ages
        for entry in "keyLogFsta", "keyLogFpar", "keyVarObs":
            if (rows := len(self.rows.get(entry, []))) not in (0, len(fleets)):
                names = ", ".join(fleet.name for fleet in fleets)
                raise self.error(entry, f"has {rows} rows, but there are {len(fleets)} fleets: {names}.")
        flags = self._values("maxAgePlusGroup")
        flags = flags if len(flags) < 2 else self._values("maxAgePlusGroup", len(fleets))
        codes = self._values("keyBiomassTreat", len(fleets))
        mismatches = {
            "minAge": coverage.first_age not in (None, ages[0]),
            "maxAge": coverage.last_age not in (None, ages[-1]),
            "maxAgePlusGroup": any(
                x.biomass < 0 and x.plus_group != flag for x, flag in zip(fleets, flags, strict=False)
            ),
            "keyBiomassTreat": any(
                x.biomass not in (-1, code) for x, code in zip(fleets, codes, strict=False)
            ),
        }
        for entry in filter(mismatches.get, mismatches):
            raise self.error(
                entry,
                f"does not match the stock that the scenario selects: its ages ({describe(ages)}), plus "
                "groups or indices. Set method and config in the main [assessment] table.",
            )

    def _check_keys(self, configuration: Configuration) -> None:
        states, ages = configuration.f_state, np.array(configuration.ages)
        if set(states.tolist()) - {-1} != set(range(max(configuration.f_states, 1))):
            raise self.error("keyLogFsta", "must count up from 0, with no number left out.")
        youngest = np.isin(ages, ages[np.unique(states, return_index=True)[1]]) & (states >= 0)
        lacking = {"keyVarF": youngest & (configuration.f_sd < 0), "keyVarLogN": configuration.n_sd < 0}
        for entry in (x for x in lacking if lacking[x].any()):
            raise self.error(entry, f"has no key for age {ages[lacking[entry]][0]}.")
        for number, fleet in enumerate(configuration.fleets):
            used = [age for age in fleet.ages if number or states[age] >= 0]
            between = list(range(used[0], used[-1])) if configuration.correlated[number] else []
            needed = (
                ("keyVarObs", configuration.observation_sd, used),
                ("keyCorObs", configuration.distance, between),
            )
            for entry, keys, at in needed:
                for age in (x for x in at if keys[number, x] < 0):
                    raise self.error(entry, f"has no key for {fleet.name} at age {ages[age]}.")
        for fleet, _, age, _ in configuration.extra_sd.tolist():
            if not 1 <= fleet <= len(configuration.fleets) or configuration.fleets[fleet - 1].biomass >= 0:
                raise self.error("keyXtraSd", f"names fleet {fleet}, which is not a fleet with ages.")
            if age not in configuration.ages:
                raise self.error("keyXtraSd", f"names age {age}, which is not in the model.")

    def _words(self, entry: str, count: int | None = None) -> list[str]:
        words = [word for row in self.rows.get(entry, []) for word in row]
        if words and count not in (None, len(words)):
            raise self.error(entry, f"has {len(words)} values. Give {count}.")
        return words

    def _values(self, entry: str, count: int | None = None, among: tuple[int, ...] = ()) -> list[int]:
        """Return an entry's whole numbers, with -1 for NA."""
        values = []
        for word in self._words(entry, count):
            if not re.fullmatch(r"NA|-?[0-9]{1,6}(\.0*)?", word):
                raise self.error(entry, f"has {word!r:.20}. Give whole numbers.")
            values.append(-1 if word == "NA" else int(float(word)))
            if among and values[-1] not in among:
                raise self.error(entry, f"has {word}. Give {' or '.join(map(str, among))}.")
        return values

    def _table(self, entry: str, rows: int, columns: int, keys: slice = slice(None)) -> Integers | None:
        if not (written_rows := self.rows.get(entry)):
            return None
        if [len(row) for row in written_rows] != [columns] * rows:
            widths = " or ".join(map(str, sorted({len(row) for row in written_rows})))
            raise self.error(
                entry,
                f"has {len(written_rows)} rows of {widths} values. Give {rows} rows of {columns} values.",
            )
        table = np.array(self._values(entry)).reshape(rows, columns)
        table[:, keys] = self._keys(entry, table[:, keys])
        return table

    def _keys(self, entry: str, keys: Integers) -> Integers:
        if keys.max() > _MAX_KEY:
            raise self.error(entry, f"has the key {keys.max()}, which is too large. Number the keys from 0.")
        return np.maximum(keys, -1)

"""Reading a fit that SAM's R package saved: its data, its configuration and its estimates."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.special import expit

from mse.data.accepted import Given, SavedFit, Stated
from mse.data.attachments import Attachment
from mse.data.readers.r_files import RObject
from mse.data.readers.saved_stock import SavedStock, labels_of, table_of
from mse.data.tables import DataTable, Fleet
from mse.errors import InputError
from mse.limits import MAX_AGES, MAX_FLEETS, MAX_YEARS
from mse.notes import Note, info
from mse.numerics.batch import Floats

_TABLES = {
    "catch_weights": "catchMeanWeight",
    "landings_weights": "landMeanWeight",
    "discards_weights": "disMeanWeight",
    "landed_fraction": "landFrac",
    "stock_weights": "stockMeanWeight",
    "natural_mortality": "natMor",
    "maturity": "propMat",
    "f_before_spawning": "propF",
    "m_before_spawning": "propM",
}
_MODELLED = {  # the entry that turns a model on, its role, its states, and their scale
    "stockWeightModel": ("stock_weights", "logSW", np.exp),
    "catchWeightModel": ("catch_weights", "logCW", np.exp),
    "matureModel": ("maturity", "logitMO", expit),
}
_KEYS = {  # each vector of parameters, and the entry with its keys
    "logFpar": "keyLogFpar",
    "logQpow": "keyQpow",
    "logSdLogFsta": "keyVarF",
    "logSdLogN": "keyVarLogN",
    "logSdLogObs": "keyVarObs",
    "transfIRARdist": "keyCorObs",
    "logScale": "keyParScaledYA",
    "predVarObs": "predVarObsLink",
    **dict.fromkeys(["rec_pars", "itrans_rho", "logXtraSd"], ""),
}
_CATCH, _AT_AGE, _BIOMASS = 0, 2, 3  # the types of fleet
_OTHER_FLEETS = {
    0: "a second catch fleet",
    1: "a catch fleet with effort",
    5: "tagging data",
    6: "a part of the stock",
    7: "a sum of fleets",
}


def stock_of(path: Path, name: str, fit: RObject) -> SavedStock:
    """Return a fit's data, its N and F, and its model."""
    data, conf, estimates = fit["data"], fit["conf"], fit["pl"]
    for part, fields in (
        ("data", ("aux", "logobs", "years", "fleetTypes")),
        ("conf", ("keyLogFsta",)),
        ("pl", ("logN", "logF")),
    ):
        for field in (x for x in fields if not fit[part][x].array.size):
            raise InputError(f"{path}: {name:.60} lacks {part}${field}. Save the whole result of sam.fit.")
    years = _span(data["years"].array, MAX_YEARS)
    ages = _span(np.concatenate([conf["minAge"].array, conf["maxAge"].array]), MAX_AGES)
    catch, *fleets = _fleets(path, data)
    tables = {"catch_numbers": table_of(path, "fleet 1", catch.years, catch.ages, catch.catch).widened(ages)}
    tables |= {
        role: _table(path, x, data[x], years, ages) for role, x in _TABLES.items() if data[x].array.size
    }

    modelled = [entry for entry in _MODELLED if conf[entry].array.any()]
    notes: list[Note] = []
    for role, field, inverse in map(_MODELLED.__getitem__, modelled):
        tables[role] = table_of(path, field, years, ages, inverse(estimates[field].array[: len(years)]))
        notes.append(
            info(
                "biology-taken-as-known",
                f"The fit modelled the {role.replace('_', ' ')}. Its estimates are taken as known.",
            )
        )

    states = np.vstack([estimates["logN"].array, estimates["logF"].array]).T.reshape(len(years), -1)
    keys = conf["keyLogFsta"].array[0].astype(int)
    n, f = np.exp(states[:, : len(ages)]), np.exp(states[:, len(ages) + keys]) * (keys >= 0)
    caught = years[: catch.years.stop - years.start]
    n_table = table_of(path, "N", years, ages, n)
    f_table = table_of(path, "F", caught, ages, f[: len(caught)])
    given = replace(Given.of([n_table], [f_table]), name=path.name)
    fixed, shared = _fixed_and_shared(fit)
    weights = np.column_stack(
        [
            data["aux"].array[:, [1, 0, 2]],
            data["weight"].array if data["weight"].array.size else np.nan * data["logobs"].array,
        ]
    )
    saved = SavedFit(
        values={x: estimates[x].array.ravel() for x in _KEYS},
        fixed=fixed,
        weights=weights[np.isfinite(weights[:, 3])],
        nll=np.nan if modelled else float(fit["opt"]["objective"].array[0]),
        first_year=years.start,
        states=states,
        m=tables["natural_mortality"].over(years, ages),
    )
    model = Attachment(path, _model_text(conf, modelled, shared), saved)
    first, last = conf["fbarRange"].array.astype(int)
    stated = Stated(None, range(first, last + 1), bool(conf["maxAgePlusGroup"].array[0]))
    return SavedStock(path, tables, fleets, given, stated, tuple(notes), model=model)


def _span(values: Floats, most: int) -> range:
    span = range(int(values.min()), int(values.max()) + 1)
    if len(span) > most:
        raise ValueError
    return span


def _fleets(path: Path, data: RObject) -> list[Fleet]:
    """Return the catch and then the surveys, from the list of observations."""
    kinds, (year, fleet, age) = data["fleetTypes"].array.ravel()[:MAX_FLEETS], data["aux"].array[:, :3].T
    names, fleets = data.attribute("fleetNames").strings, list[Fleet]()
    if any(x.array.size for x in data["corList"].objects):
        raise InputError(f"{path}: the fit has supplied correlation matrices, which are not supported.")
    for number, kind in enumerate(kinds.tolist(), start=1):
        name = " ".join("".join(names[number - 1 : number]).split())[:90] or f"fleet {number}"
        if kind not in ((_AT_AGE, _BIOMASS) if number > 1 else (_CATCH,)):
            raise InputError(
                f"{path}: {name} is {_OTHER_FLEETS.get(kind, f'of type {kind:g}')}, which is not supported."
            )
        rows, summed = fleet == number, kind == _BIOMASS
        years, ages = _span(year[rows], MAX_YEARS), None if summed else _span(age[rows], MAX_AGES)
        values = np.full((len(years), len(ages or [0])), np.nan)
        columns = (age[rows] - ages.start).astype(int) if ages else 0
        values[(year[rows] - years.start).astype(int), columns] = np.exp(data["logobs"].array[rows])
        name += f" {number}" if name in [x.name for x in fleets] else ""
        time = float(data["sampleTimes"].array[number - 1])
        fleets.append(Fleet(name, years, ages, (time, time), values, np.ones_like(values), True, summed))
    return fleets


def _table(path: Path, name: str, array: RObject, years: range, ages: range) -> DataTable:
    """Return a table of biology. Without labels, it starts in the first year and ends at the last age."""
    rows, columns = array.array.shape[:2]
    table_years = labels_of(array, 0) or range(years.start, years.start + rows)
    table_ages = labels_of(array, 1) or range(ages.stop - columns, ages.stop)
    return table_of(path, name, table_years, table_ages, array.array)


def _fixed_and_shared(fit: RObject) -> tuple[dict[str, float], dict[str, dict[int, int]]]:
    """Return the fixed parameters, and for each entry the keys that TMB's map tied to another key."""
    free = fit["opt"]["par"]
    names, fixed, shared = np.array(free.attribute("names").strings), {}, dict[str, dict[int, int]]()
    for name, entry in _KEYS.items():
        values, estimated = fit["pl"][name].array.ravel(), free.array[names == name]
        for index, value in enumerate(values.tolist() if len(values) != len(estimated) else []):
            is_free = np.isclose(estimated, value, rtol=0, atol=1e-8).any()
            first = values.tolist().index(value)
            if is_free and first < index and entry:
                shared.setdefault(entry, {})[index] = first
            if not is_free or index in shared.get(entry, {}):
                fixed[f"{name}_{index}"] = value
    return fixed, shared


def _model_text(conf: RObject, taken_as_known: list[str], shared: dict[str, dict[int, int]]) -> str:
    """Return the configuration as a model.cfg."""
    lines = []
    for entry, value in conf.members.items():
        words = [str(shared.get(entry, {}).get(int(x), x)) if x.isdigit() else x for x in value.strings]
        rows = max(len(value.array), 1) if value.array.ndim == 2 else 1
        if entry.isidentifier() and entry not in taken_as_known:
            lines += [f"${entry}", *(" ".join(words[row::rows]) for row in range(rows))]
    return "\n".join(lines)

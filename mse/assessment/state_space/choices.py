"""Building SAM's model from the keys of [assessment], which are checked against the stock."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mse.assessment.state_space.config import SamKeys
from mse.assessment.state_space.configuration import CATCH, Configuration, default_configuration
from mse.assessment.state_space.equations import F_CORRELATIONS, RECRUITMENT_CODES
from mse.assessment.state_space.layout import Model
from mse.assessment.state_space.model_file import ModelFile
from mse.assessment.state_space.parameters import Parameters
from mse.assessment.state_space.weights import observation_weights
from mse.data.attachments import Attachment
from mse.data.stock import Stock
from mse.data.tuning import place_of
from mse.data.whole_record import Coverage
from mse.errors import SettingError
from mse.notes import Note, info
from mse.spans import describe, flagged

_KEYS_IN_MODEL_FILE = ("recruitment_model", "f_correlation", "f_plateau_age", "correlated_fleets")


def sam_coverage(keys: SamKeys, attachments: Mapping[str, Attachment]) -> Coverage:
    """Return the ages, plus groups and kinds of index that the model.cfg sets, if there is one."""
    return ModelFile(attachments[keys.config]).coverage if keys.config else Coverage()


def sam_model(stock: Stock, keys: SamKeys, q_plateau: int | None, key: str, notes: list[Note]) -> Model:
    """Check the keys against the stock, and return the model. Errors are reported under `key`."""
    if keys.config:
        values = {name: getattr(keys, name) for name in _KEYS_IN_MODEL_FILE} | {"plateau_age": q_plateau}
        for name in (x for x in values if values[x] is not None):
            raise SettingError(
                f"{key}.{name}",
                f"{keys.config} decides this setting. Remove the key and edit that file, or set "
                f'{key}.config = "".',
            )
        file = _attached(stock, keys.config, f"{key}.config")
        configuration = ModelFile(file).applied_to(default_configuration(stock, None, None))
        saved = file.saved
    else:
        configuration, saved = _from_keys(stock, keys, q_plateau, key), None
        text = "The model has SAM's default configuration, apart from any keys in [assessment]."
        notes.append(info("sam-defaults", text))
    if (unfished := (configuration.f_state < 0) & (stock.catch > 0).any(axis=0)).any():
        text = f"The model has no F at age {flagged(stock.ages, unfished)}, so the catch there is not fitted."
        notes.append(info("catch-unfitted", text))
    path = keys.observation_weights
    weights_file = _attached(stock, path, f"{key}.observation_weights") if path else None
    parameters, fixed = Parameters.of(configuration), keys.fixed_parameters
    if saved and fixed is None:
        fixed = {name: value for name, value in saved.fixed.items() if name in parameters.names}
        if fixed:
            text = f"These parameters are held fixed, as in the saved fit: {', '.join(fixed)}."
            notes.append(info("parameters-held", text))
    saved_weights = saved.weights if saved and path is None else np.empty((0, 4))
    weights = observation_weights(stock, configuration, weights_file, saved_weights, notes)
    return Model(configuration, _with_fixed(parameters, fixed or {}, key), stock.years, weights, saved)


def _attached(stock: Stock, path: str, key: str) -> Attachment:
    if path not in stock.attachments:
        raise SettingError(key, "a file can only configure the assessment of a real stock. Remove the key.")
    return stock.attachments[path]


def _from_keys(stock: Stock, keys: SamKeys, q_plateau: int | None, key: str) -> Configuration:
    def position(name: str, age: int | None) -> int | None:
        if age is not None and age not in stock.ages:
            raise SettingError(f"{key}.{name}", f"{age} is out of range. Stay within {describe(stock.ages)}.")
        return None if age is None else stock.ages.index(age)

    plateaus = position("f_plateau_age", keys.f_plateau_age), position("plateau_age", q_plateau)
    default = default_configuration(stock, *plateaus)
    correlated, distance = default.correlated.copy(), default.distance.copy()
    names, fleets_key = (CATCH, *stock.tuning.fleets), f"{key}.correlated_fleets"
    for number in sorted({place_of(x, names, fleets_key, "the model") for x in keys.correlated_fleets or []}):
        if len(ages := default.fleets[number].ages) == 1:
            raise SettingError(
                fleets_key,
                f"{names[number]} has only one value a year, so it has no correlation between ages. Remove "
                "that fleet from the list.",
            )
        correlated[number], distance[number, ages[:-1]] = True, distance.max() + 1
    return replace(
        default,
        recruitment=RECRUITMENT_CODES[keys.recruitment_model or "random-walk"],
        f_correlation=F_CORRELATIONS.index(keys.f_correlation or "ar1"),
        correlated=correlated,
        distance=distance,
    )


def _with_fixed(parameters: Parameters, fixed: dict[str, float], key: str) -> Parameters:
    key, names = f"{key}.fixed_parameters", parameters.names
    by_place = {place_of(name, names, key, "the model"): float(value) for name, value in fixed.items()}
    return replace(parameters, fixed=by_place)

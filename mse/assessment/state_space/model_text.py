"""Writing a model.cfg, which both this package and SAM's loadConf read."""

import numpy as np
from numpy.typing import ArrayLike

from mse.assessment.state_space.configuration import Configuration
from mse.assessment.state_space.model_file import FLEET_BY_AGE


def model_text(configuration: Configuration, fbar: range) -> str:
    """Return a configuration as the text of a model.cfg."""
    fleets, ages = configuration.fleets, configuration.ages

    def with_empty_survey_rows(keys: ArrayLike) -> ArrayLike:
        return np.vstack([keys, np.full((len(fleets) - 1, len(ages)), -1)])

    distance = configuration.distance.astype(str)
    for number, fleet in enumerate(fleets):  # SAM writes NA where a key could be given
        between = distance[number, fleet.ages.start : fleet.ages.stop - 1]
        between[between == "-1"] = "NA"
    entries: dict[str, ArrayLike] = {
        "minAge": ages[0],
        "maxAge": ages[-1],
        "maxAgePlusGroup": [int(fleet.plus_group) for fleet in fleets],
        "keyLogFsta": with_empty_survey_rows(configuration.f_state),
        "corFlag": configuration.f_correlation,
        "keyVarF": with_empty_survey_rows(configuration.f_sd),
        "keyVarLogN": configuration.n_sd,
        **{entry: getattr(configuration, name) for entry, name in FLEET_BY_AGE.items()},
        "obsCorStruct": np.where(configuration.correlated, '"AR"', '"ID"'),
        "keyCorObs": distance,
        "stockRecruitmentModelCode": configuration.recruitment,
        "constRecBreaks": configuration.recruitment_breaks,
        "noScaledYears": len(configuration.scaled_years),
        "keyScaledYears": configuration.scaled_years,
        "keyParScaledYA": configuration.scaling,
        "fbarRange": [fbar[0], fbar[-1]],
        "keyBiomassTreat": [fleet.biomass for fleet in fleets],
        "obsLikelihoodFlag": ['"LN"'] * len(fleets),
        "fixVarToWeight": configuration.weight_is_variance.astype(int),
        "keyXtraSd": configuration.extra_sd,
    }
    lines = ["# A table has a column for each age, and a row for each of these fleets:"]
    lines += [f"# {number} {fleet.name}" for number, fleet in enumerate(fleets, start=1)]
    lines.append("# Equal keys share a parameter, and -1 or NA means none.")
    for entry, values in entries.items():
        lines += [
            "",
            f"${entry}",
            *(" ".join(f"{x:>3}" for x in row) for row in np.atleast_2d(values).tolist()),
        ]
    return "\n".join(lines) + "\n"

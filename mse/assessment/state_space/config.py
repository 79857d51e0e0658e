"""The keys of [assessment] that SAM takes."""

from typing import Annotated, Literal

from pydantic import Field

from mse.keys import Age, Choice, Listed, Name, Table

RecruitmentModel = Literal["random-walk", "ricker", "beverton-holt", "constant", "hockey-stick"]


class SamKeys(Table):
    """The keys of the state-space model. `plus_group` and `plateau_age` are shared with the VPAs."""

    config: str | None = None
    """SAM: a model.cfg, or `""` for none. The file replaces `recruitment_model`, `f_correlation`,
    `f_plateau_age`, `plateau_age` and `correlated_fleets`, which are refused.
    Default: the stock folder's model.cfg.
    """
    observation_weights: str | None = None
    """SAM: a CSV file of `fleet` (name or number; the catch is 1), `year`, `age` and `weight`.
    Default: with a `config`, the folder's weights.csv.
    """
    fixed_parameters: dict[str, Annotated[float, Field(ge=-50, le=50)]] | None = None
    """SAM: fixed values, with SAM's names and scales: `{ logSdLogN_1 = -3 }`."""

    recruitment_model: Choice[RecruitmentModel] | None = None
    """SAM: how recruitment is predicted. Default: `"random-walk"`."""
    f_correlation: Choice[Literal["independent", "compound", "ar1"]] | None = None
    """SAM: how changes in F correlate between ages. Default: `"ar1"`."""
    f_plateau_age: Age | None = None
    """SAM: older ages share this age's F. Default: the second oldest."""
    correlated_fleets: Listed[Name] | None = None
    """SAM: fleets, or `"catch"`, whose errors correlate between ages."""

"""The keys of [assessment] that SAM takes."""

from typing import Annotated, Literal

from pydantic import Field

from mse.keys import Age, Choice, Listed, Name, Table

RecruitmentModel = Literal["random-walk", "ricker", "beverton-holt", "constant", "hockey-stick"]


class SamKeys(Table):
    """The keys of the state-space model. `plus_group` and `plateau_age` are shared with the VPAs."""

    config: str | None = None
    """SAM: the path of a model.cfg, or `""` for none. With a model.cfg, `recruitment_model`, `f_correlation`,
    `f_plateau_age`, `plateau_age` and `correlated_fleets` are refused.
    Default: the stock folder's model.cfg.
    """
    observation_weights: str | None = None
    """SAM: a CSV file with columns `fleet`, `year`, `age` and `weight`. A fleet is a name or a number. The
    catch is 1.
    Default: with a `config`, the folder's weights.csv.
    """
    fixed_parameters: dict[str, Annotated[float, Field(ge=-50, le=50)]] | None = None
    """SAM: values to hold fixed, with SAM's names and scales, as in `{ logSdLogN_1 = -3 }`."""

    recruitment_model: Choice[RecruitmentModel] | None = None
    """SAM: the model of recruitment. Default: `"random-walk"`."""
    f_correlation: Choice[Literal["independent", "compound", "ar1"]] | None = None
    """SAM: the correlation between ages of the yearly changes in F. Default: `"ar1"`."""
    f_plateau_age: Age | None = None
    """SAM: older ages share this age's F. Default: the two oldest ages share."""
    correlated_fleets: Listed[Name] | None = None
    """SAM: the fleets whose errors are correlated between ages. May include `"catch"`."""

"""The keys of [assessment] that SAM takes. docs/sam.md says what each means."""

from typing import Annotated, Literal

from pydantic import Field

from mse.keys import Age, Choice, Listed, Name, Table

RecruitmentModel = Literal["random-walk", "ricker", "beverton-holt", "constant", "hockey-stick"]


class SamKeys(Table):
    """The keys of the state-space model. `plus_group` and `plateau_age` are shared with the VPAs."""

    config: str | None = None
    observation_weights: str | None = None
    fixed_parameters: dict[str, Annotated[float, Field(ge=-50, le=50)]] | None = None

    recruitment_model: Choice[RecruitmentModel] | None = None
    f_correlation: Choice[Literal["independent", "compound", "ar1"]] | None = None
    f_plateau_age: Age | None = None
    correlated_fleets: Listed[Name] | None = None

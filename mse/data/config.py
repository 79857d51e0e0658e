"""The keys of a scenario's [data]. docs/scenarios.md says what each means."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from mse.data.accepted import GIVEN_ROLES
from mse.data.observations import Total
from mse.data.readers.roles import ROLES
from mse.equations.catch import MAX_M
from mse.errors import SettingError, suggest
from mse.keys import AS_WRITTEN, Age, Choice, Listed, Name, Span, Swept, Table, Timing, named_once, or_named


class FleetKeys(Table):
    """The keys of one [[data.fleet]]."""

    name: Name
    years: Span | None = None
    ages: Span | None = None
    timing: Timing | None = None
    total: Choice[Total] | None = None


class OmitKeys(Table):
    """The keys of one [[data.omit]]: values of a fleet that are left out."""

    fleet: Name
    year: Swept[Age]
    age: Swept[Age] | None = None


def _paths(value: Any) -> Any:
    paths = value if isinstance(value, list) else [value]
    if not (all(isinstance(x, str) for x in paths) and 0 < len(set(paths)) == len(paths)):
        raise ValueError(f"{value!r:.60} is not allowed. Give a path in quotes, or a list of different ones.")
    return value


class DataKeys(Table):
    """The keys of [data]: a real stock's files, and the part of the data to use."""

    path: str
    tuning: Annotated[str | list[str], BeforeValidator(_paths)] | None = None
    files: dict[str, str] = {}
    numbers_in: Choice[Literal["thousands", "fish", "millions"]] = "thousands"
    weights_in: Choice[Literal["kg", "g"]] = "kg"
    years: Span | None = None
    ages: Span | None = None
    fbar: Span | None = None
    fleet: list[FleetKeys] = []
    omit: list[OmitKeys] | None = None
    natural_mortality: (
        Annotated[Listed[Annotated[float, Field(gt=0, le=MAX_M)]], Field(min_length=1)] | None
    ) = None
    missing_discards: Annotated[Span, or_named("none", number="a range of years"), AS_WRITTEN] | None = None
    sop_correction: Choice[Literal["numbers", "weights"]] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        named_once("fleet", [fleet.name.lower() for fleet in self.fleet])
        for role in self.files.keys() - {*ROLES, *GIVEN_ROLES}:
            raise SettingError(f"files.{role}", f"unknown key. {suggest(role, [*ROLES, *GIVEN_ROLES])}")
        return self

"""The keys of a scenario's [data]. docs/scenarios.md says what each means."""

from typing import Literal, Self

from pydantic import model_validator

from mse.data.accepted import GIVEN_ROLES
from mse.data.observations import Total
from mse.data.readers.roles import ROLES
from mse.errors import SettingError, suggest
from mse.keys import Choice, Name, Span, Table, Timing, named_once


class FleetKeys(Table):
    """The keys of one [[data.fleet]]."""

    name: Name
    years: Span | None = None
    ages: Span | None = None
    timing: Timing | None = None
    total: Choice[Total] | None = None


class DataKeys(Table):
    """The keys of [data]: a real stock's files, and the part of the data to use."""

    path: str
    tuning: str | None = None
    files: dict[str, str] = {}
    numbers_in: Choice[Literal["thousands", "fish", "millions"]] = "thousands"
    weights_in: Choice[Literal["kg", "g"]] = "kg"
    years: Span | None = None
    ages: Span | None = None
    fbar: Span | None = None
    fleet: list[FleetKeys] = []

    @model_validator(mode="after")
    def _check(self) -> Self:
        named_once("fleet", [fleet.name.lower() for fleet in self.fleet])
        for role in self.files.keys() - {*ROLES, *GIVEN_ROLES}:
            raise SettingError(f"files.{role}", f"unknown key. {suggest(role, [*ROLES, *GIVEN_ROLES])}")
        return self

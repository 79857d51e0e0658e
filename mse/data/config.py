"""The keys of a scenario's [data]."""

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
    """The fleet's name in the tuning data."""
    years: Span | None = None
    """The years to use. If `data.years` ends before the files do, the following year is kept only if this
    range includes it. Default: all.
    """
    ages: Span | None = None
    """The ages to use. Default: all."""
    timing: Timing | None = None
    """The start and end of fishing, as shares of the year. Default: the file's."""
    total: Choice[Total] | None = None
    """Makes the fleet one index, summed over its ages. Default: the file's."""


class OmitKeys(Table):
    """The keys of one [[data.omit]]: values of a fleet that are left out."""

    fleet: Name
    """The fleet's name."""
    year: Swept[Age]
    """Single years, not a range."""
    age: Swept[Age] | None = None
    """Single ages, not a range. Default: all."""


def _paths(value: Any) -> Any:
    paths = value if isinstance(value, list) else [value]
    if not (all(isinstance(x, str) for x in paths) and 0 < len(set(paths)) == len(paths)):
        raise ValueError(
            f"{value!r:.60} is not allowed. Give a path in quotes, or a list of different paths."
        )
    return value


class DataKeys(Table):
    """The keys of [data]: a real stock's files, and the part of the data to use."""

    path: str
    """The index file, folder, workbook or R file."""
    tuning: Annotated[str | list[str], BeforeValidator(_paths)] | None = None
    """The tuning files or sheets. Default: the file in the index, or the only one beside it."""
    files: dict[str, str] = {}
    """The file or sheet for a role, as in `files.maturity = "ogive.csv"`."""
    numbers_in: Choice[Literal["thousands", "fish", "millions"]] = "thousands"
    """The files' unit of numbers."""
    weights_in: Choice[Literal["kg", "g"]] = "kg"
    """The files' unit of weight."""
    years: Span | None = None
    """The years to use. Default: those after any year without data; for SAM, those of any fleet."""
    ages: Span | None = None
    """Older ages join the last age, and younger ages are dropped.
    Default: ten, or up to the oldest tuned age + 1 if more, but not past a lower plus group; for SAM, all.
    """
    fbar: Span | None = None
    """The ages in Fbar. Default: all true ages but the first and last."""
    fleet: list[FleetKeys] = []
    """A tuning fleet to use. Default: all usable declared fleets."""
    omit: list[OmitKeys] | None = None
    """Index values to leave out."""
    natural_mortality: (
        Annotated[Listed[Annotated[float, Field(gt=0, le=MAX_M)]], Field(min_length=1)] | None
    ) = None
    """Replaces the file of M. A list has one value per age of the catch or of `ages`."""
    missing_discards: Annotated[Span, or_named("zero", number="a range of years"), AS_WRITTEN] | None = None
    """Fills years with landings but no discard data. A range of years gives its
    discards per fish landed and mean discard weight, by age. Default: not filled.
    """
    sop_correction: Choice[Literal["numbers", "weights"]] | None = None
    """Scales each year's sum of products to the reported tonnes, by landings and discards if so reported.
    Unreported years only get a warning. A median correction over fivefold is refused.
    """

    @model_validator(mode="after")
    def _check(self) -> Self:
        named_once("fleet", [fleet.name.lower() for fleet in self.fleet])
        for role in self.files.keys() - {*ROLES, *GIVEN_ROLES}:
            raise SettingError(f"files.{role}", f"unknown key. {suggest(role, [*ROLES, *GIVEN_ROLES])}")
        return self

"""The units and digits that quantities and criteria are shown with."""

import math
from typing import NamedTuple

import pandas as pd

from mse.performance.criteria import ALL, CRITERIA, custom_criterion

FEWEST_DIGITS, MOST_DIGITS = 3, 5  # significant digits, except in a percentage


def tonnes_unit(largest: float) -> tuple[str, float]:
    """Return a unit that keeps figures short, and the tonnes in it."""
    return ("kt", 1000.0) if largest >= 10_000 else ("t", 1.0)


def decimals_for(value: float, digits: int) -> int:
    """Return how many decimals give `value` that many significant digits. Zero and NaN need none."""
    return max(digits - 1 - math.floor(math.log10(abs(value))), 0) if 0 < abs(value) < math.inf else 0


def amounts(values: "pd.Series[float]") -> str:
    """Return a format for a column of tonnes or thousands, in which the largest has three digits or more."""
    return f"{{:,.{decimals_for(values.abs().max(), 3)}f}}"


def scales(largest_ssb: float, fbar_ages: list[int]) -> dict[str, tuple[str, float]]:
    """Return each quantity's label and divisor."""
    unit, size = tonnes_unit(largest_ssb)
    return {
        "catch": (f"Catch ({unit})", size),
        "ssb": (f"SSB ({unit})", size),
        "recruits": ("Recruits (millions)", 1000.0),
        "fbar": (fbar_label(fbar_ages), 1.0),
    }


def fbar_label(ages: list[int]) -> str:
    """Return the label of an axis of Fbar."""
    return f"Fbar, ages {ages[0]}-{ages[-1]} (per year)"


class Unit(NamedTuple):
    """How a criterion's values are shown."""

    name: str  # the criterion's
    unit: str
    size: float  # what to divide by
    meaning: str
    decimals: int = 0  # the fewest that show how the procedures differ

    def title(self, period: str = ALL) -> str:
        """Return a column heading: the name, any period, and any unit."""
        name = self.name if period == ALL else f"{self.name}, {period}"
        return f"{name} ({self.unit})" if self.unit else name

    def number(self, value: float, like: float, se: float = math.nan) -> str:
        """Return the value as text, with the decimals that suit `like` and that show the standard error."""
        like = abs(like) / self.size
        if self.unit == "%":
            return f"{value / self.size:z.{0 if like >= 99.95 else 1}f}"
        decimals = max(self.decimals, decimals_for(like, FEWEST_DIGITS), decimals_for(se / self.size, 1))
        return f"{value / self.size:z.{min(decimals, decimals_for(like, MOST_DIGITS))}f}"

    @property
    def is_risk(self) -> bool:
        """Whether the criterion is a risk of an SSB below Blim, which is drawn with ICES's limit."""
        return self.name in ("Prob1", "Prob2", "Prob3")

    @property
    def word(self) -> str:
        """The criterion's name as it is written within a sentence."""
        keeps_capital = self.name.startswith(("Prob", "SSB", "Fbar", "Kobe"))
        return self.name if keeps_capital else self.name[0].lower() + self.name[1:]

    def amount(self, value: float) -> str:
        """Return the value as text, with its unit."""
        return self.number(value, value) + ("%" if self.unit == "%" else f" {self.unit}".rstrip())

    def with_error(self, value: float, se: float, high: float = math.nan) -> str:
        """Return the value ± its standard error, or for a value of 0 `high`, the top of its interval."""
        if math.isnan(value):
            return "undefined"
        if value == 0 < high:
            return f"0 (<{self.number(high, high)})"
        return self.number(value, value, se) + ("" if math.isnan(se) else f"±{self.number(se, value, se)}")


def criterion_units(criteria: pd.DataFrame) -> dict[str, Unit]:
    """Return the display unit of each criterion, by name. A user's criterion has no unit."""
    # All tonnages share one unit. It suits the smallest, which is usually the yearly catch.
    tonnages = [name for name, entry in CRITERIA.items() if entry.unit == "t" and name != "yield_variability"]
    largest = criteria[criteria["criterion"].isin(tonnages)].groupby("criterion")["value"].max()
    by_kind = {"t": tonnes_unit(largest.min()), "%": ("%", 0.01), "": ("", 1.0)}
    by_name = {}
    for name, rows in criteria.groupby("criterion", sort=False):
        title, kind, _, meaning, *_ = CRITERIA.get(str(name)) or custom_criterion(str(name))
        (unit, size), values = by_kind[kind], rows.groupby(["case", "period"])["value"]
        spreads = values.max() - values.min()
        least = spreads[spreads > 1e-9 * values.max().abs()].min()
        by_name[str(name)] = Unit(title, unit, size, meaning, decimals_for(least / size, 2))
    return by_name

"""The results of the closed loop as tables and sentences, for the terminal and the page."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from mse.performance.config import WEIGHTED
from mse.performance.criteria import ALL, CRITERIA, custom_criterion
from mse.performance.events import EVENTS
from mse.reporting.tables import decimals_for, tonnes_unit

Item = TypeVar("Item")

FEWEST_DIGITS, MOST_DIGITS = 3, 5  # significant, in all but a percentage
COMPOSITE_NAMES = "λ = 0 is the target alone, and λ = 1 is status quo."


class Unit(NamedTuple):
    """How a criterion's values are shown."""

    name: str  # the criterion's
    unit: str
    size: float  # what to divide by
    meaning: str
    decimals: int = 0  # the fewest that show how the procedures differ

    def title(self, period: str = ALL) -> str:
        """A column heading: the name, any period, and any unit."""
        name = self.name if period == ALL else f"{self.name}, {period}"
        return f"{name} ({self.unit})" if self.unit else name

    def number(self, value: float, like: float, se: float = math.nan) -> str:
        """The value as text, with the decimals that suit `like` and that show the standard error."""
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
        """The value as text, with its unit."""
        return self.number(value, value) + ("%" if self.unit == "%" else f" {self.unit}".rstrip())

    def difference(self, value: float) -> str:
        """A difference as text, with its unit. If it would round to zero, it gets two digits."""
        number = self.number(value, value)
        number = number if number.strip("0.") else f"{value / self.size:.2g}"
        return f"{number} {'percentage points' if self.unit == '%' else self.unit}".rstrip()

    def with_error(self, value: float, se: float, high: float = math.nan) -> str:
        """The value ± its standard error. A value of 0 gets `high`, the top of its interval, instead."""
        if math.isnan(value):
            return "undefined"
        if value == 0 < high:
            return f"0 (<{self.number(high, high)})"
        return self.number(value, value, se) + ("" if math.isnan(se) else f"±{self.number(se, value, se)}")


def units(criteria: pd.DataFrame) -> dict[str, Unit]:
    """The display unit of each criterion, by name. A user's criterion has no unit."""
    # All tonnages share one unit. It suits the smallest, which is usually the yearly catch.
    tonnages = [name for name, entry in CRITERIA.items() if entry.unit == "t" and name != "yield_variability"]
    largest = criteria[criteria["criterion"].isin(tonnages)].groupby("criterion")["value"].max()
    scales = {"t": tonnes_unit(largest.min()), "%": ("%", 0.01), "": ("", 1.0)}
    by_name = {}
    for name, rows in criteria.groupby("criterion", sort=False):
        title, kind, _, meaning, *_ = CRITERIA.get(str(name)) or custom_criterion(str(name))
        (unit, size), values = scales[kind], rows.groupby(["case", "period"])["value"]
        spreads = values.max() - values.min()
        least = spreads[spreads > 1e-9 * values.max().abs()].min()
        by_name[str(name)] = Unit(title, unit, size, meaning, decimals_for(least / size, 2))
    return by_name


def periods(record: dict[str, Any]) -> dict[str, str]:
    """The years of each period that the run covers, in words."""
    scenario = record["scenario"]
    spans = scenario["criteria"]["periods"] | record.get("later_periods", {}) | {ALL: [1, scenario["years"]]}
    return {
        name: f"years {first}-{last}" for name, (first, last) in spans.items() if last <= scenario["years"]
    }


def listed(names: Sequence[str], most: int | None = None) -> str:
    """The names as "a, b and c", cut to `most` items with a count of the rest."""
    if most and len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """At most `most` of the items, evenly spaced from the first to the last."""
    if len(items) <= most:
        return list(items)
    return [items[round(place * (len(items) - 1) / max(most - 1, 1))] for place in range(most)]


def front(criteria: pd.DataFrame, record: dict[str, Any], case: str) -> list[str]:
    """The efficient procedures in the main period, from the best on the first Pareto criterion."""
    first = record["pareto"][0]
    rows = criteria[(criteria["case"] == case) & (criteria["period"] == record["period"])]
    rows = rows[(rows["criterion"] == first) & rows["pareto"].fillna(False).astype(bool)]
    return list(rows.sort_values("value", ascending=CRITERIA[first].better < 0, kind="stable")["procedure"])


def main_cases(criteria: pd.DataFrame) -> pd.DataFrame:
    """The rows of the weighted case if there is one, or else all rows."""
    together = criteria["case"] == WEIGHTED
    return criteria[together] if together.any() else criteria


def outline(criteria: pd.DataFrame, record: dict[str, Any], most: int) -> list[str]:
    """Up to `most` procedures to show: all landmarks if they fit, or else the efficient ones first."""
    if len(marks := _landmarks(criteria)) <= most:
        return marks
    best = spread(front(criteria, record, main_cases(criteria)["case"].iloc[-1]), most - 2)
    chosen = {*best, *spread([name for name in marks if name not in best], most - len(best))}
    return [name for name in criteria["procedure"].unique() if name in chosen]


def _landmarks(criteria: pd.DataFrame) -> list[str]:
    """The ends and middle of each λ sweep, and every procedure that is in no sweep."""
    chosen: list[str] = []
    for _, family in criteria.drop_duplicates("procedure").groupby("family", sort=False):
        names = family.sort_values("lambda")["procedure"].tolist()
        chosen += dict.fromkeys([names[0], names[len(names) // 2], names[-1]])
    # Status quo ends the sweep toward each target, and is shown once.
    values = criteria.dropna(subset="value").groupby("procedure")["value"].agg(tuple)[chosen]
    ends = criteria.loc[criteria["lambda"] == 1, "procedure"]
    return list(values.index[~(values.duplicated() & values.index.isin(ends))])


def event_lines(events: pd.DataFrame, names: dict[str, str]) -> list[str]:
    """A sentence for each kind of event that happened, with its count and worst run."""
    lines = []
    for event, meaning in EVENTS.items():
        rows = events[(events["event"] == event) & (events["replicate_years"] > 0)]
        if len(rows):
            worst = rows.iloc[rows["replicate_years"].argmax()]
            lines.append(
                f"In {rows['replicate_years'].sum():,} replicate-years, {meaning} ({event}). Worst: "
                f"{names[worst['procedure']]} in case {worst['case']}, with {worst['replicate_years']:,}."
            )
    return lines or ["No collapse, untaken TAC, failed assessment or other fallback happened."]

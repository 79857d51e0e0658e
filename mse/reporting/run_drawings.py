"""Which figures a run gets, of which procedures, and their captions."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TypeVar

import pandas as pd

from mse.errors import InputError, suggest
from mse.performance.criteria import ALL
from mse.reporting import run_text
from mse.reporting.contents import Drawing
from mse.reporting.paths import SINGLES, PathReader, Paths
from mse.reporting.plots import stock, sweeps, trade_offs
from mse.reporting.run_text import spread
from mse.storage.findings import Findings
from mse.workflows.truth_tables import STARTS

Item = TypeVar("Item")

MOST_SHOWN = 7  # procedures in a figure of paths
MOST_SWEEPS = 4


class Drawings:
    def __init__(self, findings: Findings, criteria: pd.DataFrame, procedures: Sequence[str] | None) -> None:
        self.findings, self.record, self.criteria = findings, findings.record, criteria
        self.reader = PathReader(findings)
        self.units, self.spans = run_text.units(criteria), run_text.periods(findings.record)
        self.periods, self.cases = [x for x in self.spans if x != ALL] or [ALL], findings.record["cases"]
        names = list(criteria["procedure"].unique())
        self.shown = list(dict.fromkeys(procedures or run_text.outline(criteria, self.record, MOST_SHOWN)))
        for name in self.shown:
            if name not in names:
                raise InputError(f"procedure: there is none named '{name}'. {suggest(name, names[:200])}")
        if len(self.shown) > MOST_SHOWN:
            raise InputError(f"procedure: a figure has room for {MOST_SHOWN}. Name fewer.")
        self.among = f" These are {len(self.shown)} of the {len(names)} procedures." * (
            len(self.shown) < len(names)
        )
        swept = criteria.drop_duplicates("procedure").dropna(subset="lambda").groupby("family", sort=False)
        self.sweeps = {str(family): own.sort_values("lambda") for family, own in swept if len(own) > 1}
        self.more_sweeps = f" These are the first {MOST_SWEEPS} sweeps." * (len(self.sweeps) > MOST_SWEEPS)
        self.sweeps = dict(list(self.sweeps.items())[:MOST_SWEEPS])

    def trade_offs(self) -> Iterator[Drawing]:
        period, names = self.record["period"], self.record["pareto"]
        own = self.criteria[self.criteria["period"] == period]
        y, x = list(dict.fromkeys([*names, "mean_landings", "mean_ssb"]))[:2]
        cases = list(dict.fromkeys([*run_text.main_cases(own)["case"], *own["case"]]))
        caption = (
            f"The Pareto front in {self.spans[period]}, with 95% Monte Carlo intervals. Differences between "
            "procedures are surer than these suggest, as all meet the same draws. A label with no room is "
            "left off."
        )
        for name, some in _pages("pareto", cases, 4) if {x, y} <= set(own["criterion"]) else []:
            rows = pd.concat([own[own["case"] == case] for case in some])
            yield Drawing(
                name,
                partial(
                    trade_offs.pareto,
                    rows,
                    self.units,
                    x,
                    y,
                    len(names) == 2,
                    self.spans[period].capitalize(),
                ),
                caption,
            )

        wide = {period: table for period in self.periods if (table := self._swept(period)) is not None}
        for number, (period, table) in enumerate(wide.items(), start=1):
            caption = (
                f"Yield against stability in {self.spans[period]}, labelled with λ: 0 is the target alone, "
                "and 1 is status quo. Variability is the root mean square change from year to "
                f"year.{self.more_sweeps}"
            )
            for name, some in _pages(f"hairpins-{_file_name(number, period)}", self.cases, 4):
                yield Drawing(
                    name,
                    partial(
                        trade_offs.hairpins,
                        table[table["case"].isin(some)],
                        self.units,
                        self.spans[period].capitalize(),
                    ),
                    caption,
                )
        if wide and len(self.sweeps) > 1:
            tables = {self.spans[x]: table[table["case"] == self.cases[-1]] for x, table in wide.items()}
            caption = f"The targets side by side, in case {self.cases[-1]}.{self.more_sweeps}"
            yield Drawing(
                "targets",
                partial(trade_offs.targets, tables, self.units, f"Case {self.cases[-1]}"),
                caption,
            )

    def projections(self) -> Iterator[Drawing]:
        history = self.findings.table("history")
        for number, case in enumerate(self.cases, start=1):
            model, past = self.record["operating_models"][case], history[history["case"] == case]
            caption = (
                f"The true stock in case {case}: the history in black and the projection in blue, each with "
                "its median and 5-95% band, and three single replicates."
                + f" The history's band is from the first {STARTS} replicates."
                * bool((past["high"] > past["low"]).any() and self.record["scenario"]["replicates"] > STARTS)
                + " The dashed line is Blim." * (model["blim"] is not None)
                + self.among
            )
            draw = partial(
                stock.trajectories,
                self._paths(case),
                past,
                model["fbar_ages"],
                model["blim"],
                f"Case {case}",
            )
            yield Drawing(f"trajectories-{_file_name(number, case)}", draw, caption)

    def status(self) -> Iterator[Drawing]:
        with_msy = [
            x for x in self.cases if pd.notna(self._paths(x)[self.shown[0]].bands["f_over_fmsy"]).any()
        ]
        for name, some in _pages("kobe", with_msy, 6):
            caption = (
                "Kobe plot. Each line follows a procedure's medians to a large mark in the last year, and "
                f"the small marks are where up to {SINGLES} replicates end. Lower right is healthy; upper "
                "left is overfished and being overfished. A long F axis is logarithmic above 2."
            )
            yield Drawing(name, partial(stock.kobe, {x: self._paths(x) for x in some}), caption)
        for name, some in _pages("estimates", self.cases, 3):
            caption = (
                "Each assessment's last year over the truth, on log scales, for the procedures above and "
                f"up to {SINGLES} replicates. On the line they agree. Failed fits and zeros are left out."
            )
            yield Drawing(
                name,
                partial(stock.estimates, {x: self._paths(x) for x in some}, self._fbar_ages),
                caption,
            )

    def long_run(self) -> Iterator[Drawing]:
        curves, points = self.findings.table("equilibrium"), self.findings.table("reference_points")
        caption = (
            "The true stock in equilibrium at each F, at the best fit and mean conditions, after any shift "
            "in recruitment. A point that does not exist is left out."
        )
        for name, some in _pages("equilibrium", self.cases, 7):
            yield Drawing(
                name,
                partial(stock.equilibrium, curves[curves["case"].isin(some)], points, self._fbar_ages),
                caption,
            )
        first, last = self.cases[0], self.cases[-1]
        for number, (family, own) in enumerate(self.sweeps.items(), start=1):
            names, target, end = (
                dict(zip(own["lambda"], own["procedure"], strict=True)),
                own["target"].iloc[0],
                _file_name(number, family),
            )
            sweep = {x: self.reader.paths(first, names[x]) for x in spread(list(names), 6)}
            caption = (
                f"The way to the target under {family}: medians in case {first}. At 1, F is on its target."
            )
            yield Drawing(
                f"transitions-{end}",
                partial(sweeps.transitions, sweep, target, f"{family}, case {first}"),
                caption,
            )
            sweep = {x: self.reader.paths(last, names[x]) for x in spread(list(names), 3)}
            caption = f"Single replicates under {family} in case {last}. All panels have the same draws."
            yield Drawing(
                f"paths-{end}",
                partial(sweeps.single_paths, sweep, target, f"{family}, case {last}"),
                caption,
            )

    @property
    def _fbar_ages(self) -> list[int]:
        return list(self.record["operating_models"][self.cases[0]]["fbar_ages"])

    def _paths(self, case: str) -> dict[str, Paths]:
        return {name: self.reader.paths(case, name) for name in self.shown}

    def _swept(self, period: str) -> pd.DataFrame | None:
        """A column for each criterion, and rows in the order of λ. None without variability to show."""
        rows = self.criteria[
            (self.criteria["period"] == period) & self.criteria["family"].isin(list(self.sweeps))
        ]
        if "yield_variability" not in set(rows["criterion"]):
            return None
        values = rows.pivot(index=["case", "procedure"], columns="criterion", values="value")
        labels = rows.drop_duplicates(["case", "procedure"])[["case", "procedure", "family", "lambda"]]
        return labels.join(values, on=["case", "procedure"]).sort_values("lambda", kind="stable")


def _pages(name: str, items: Sequence[Item], size: int) -> Iterator[tuple[str, Sequence[Item]]]:
    for number, start in enumerate(range(0, len(items), size), start=1):
        yield name + f"--{number}" * (number > 1), items[start : start + size]


def _file_name(number: int, name: str) -> str:
    """The number keeps apart names that differ only by what a file name cannot hold."""
    return "-".join([str(number), *re.findall("[A-Za-z0-9]+", name)])[:60]

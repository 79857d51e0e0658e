"""Which figures a run gets, of which procedures, and their captions."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from typing import TypeVar

import pandas as pd

from mse.errors import InputError, suggest
from mse.performance.criteria import ALL
from mse.reporting import run_text
from mse.reporting.contents import Drawing
from mse.reporting.efficiency_text import perhaps_efficient
from mse.reporting.paths import SINGLES, PathReader, Paths
from mse.reporting.plots import decision, realism, settings, stock, sweeps, trade_offs
from mse.reporting.shortlist import Shortlist
from mse.reporting.words import evenly_spaced, listed
from mse.storage.findings import Findings
from mse.workflows.truth_tables import STARTS

Item = TypeVar("Item")

MOST_SHOWN = 7  # procedures in a figure of paths
MOST_SWEEPS = 4
_YIELDS = ("mean_landings", "mean_catch", "median_catch", "pooled_median_catch", "cumulative_yield")


class Drawings:
    """The figures of a run's report, with one method for each section."""

    def __init__(self, findings: Findings, shortlist: Shortlist, procedures: Sequence[str] | None) -> None:
        self.findings, self.record, self.shortlist = findings, findings.record, shortlist
        self.criteria, self.names = (criteria := shortlist.criteria), shortlist.names
        self.reader = PathReader(findings)
        self.units, self.spans = shortlist.units, run_text.periods(findings.record)
        self.periods, self.cases = [x for x in self.spans if x != ALL] or [ALL], findings.record["cases"]
        self.fbar_ages = list(self.record["operating_models"][self.cases[0]]["fbar_ages"])
        names = list(criteria["procedure"].unique())
        usual = list(dict.fromkeys([*shortlist.shown, *run_text.outline(criteria, self.record, MOST_SHOWN)]))
        self.shown = list(dict.fromkeys(procedures or sorted(usual[:MOST_SHOWN], key=names.index)))
        self.few = self.shown if procedures else [x for x in self.shown if x in shortlist.shown]
        for name in self.shown:
            if name not in names:
                raise InputError(f"procedure: there is none named '{name}'. {suggest(name, names[:200])}")
        if len(self.shown) > MOST_SHOWN:
            raise InputError(f"procedure: a figure has room for {MOST_SHOWN}. Name fewer.")
        count = len(self.shown)
        self.among = f" These are {count} of the {len(names)} procedures." if count < len(names) else ""
        swept = criteria.drop_duplicates("procedure").dropna(subset="lambda").groupby("family", sort=False)
        self.sweeps = {str(family): rows.sort_values("lambda") for family, rows in swept if len(rows) > 1}
        too_many = len(self.sweeps) > MOST_SWEEPS
        self.more_sweeps = f" These are the first {MOST_SWEEPS} sweeps." if too_many else ""
        self.sweeps = dict(list(self.sweeps.items())[:MOST_SWEEPS])

    def opening(self) -> Drawing:
        """Return the figure of every procedure on the two main aims, with the shortlist named."""
        short, values = self.shortlist, self.shortlist.values
        points = pd.DataFrame({"x": values[short.other_aim], "y": values[short.aim], "safe": short.safe})
        points = points.assign(
            chosen=points.index == short.choice, label=pd.Series({x: self.names[x] for x in short.shown})
        )
        points = points[short.fishing] if short.fishing.any() else points  # a closure would flatten the rest
        across, up, risk = (self.units[name] for name in (short.other_aim, short.aim, short.risk))
        draw = partial(decision.trade_off, points, list(short.front.index), across, up, risk.name)
        explained = dict.fromkeys(filter(None, [short.aim, short.other_aim, short.variability]))
        caption = " ".join(
            f"{self.units[x].name}: {self.units[x].meaning}." for x in explained if x != "prob3"
        )
        if "knee" in short.roles:
            caption += " The best compromise is where the front bends most."
        return Drawing("trade-off", draw, caption)

    def risks(self) -> Iterator[Drawing]:
        """Yield the risk of an SSB below Blim in each year."""
        if (risks := self.findings.tables.get("risk_by_year")) is None:
            return
        risks = risks[risks["procedure"].isin(self.shown)]
        for name, rows in _pages_of_cases("risk-by-year", risks):
            draw = partial(decision.risk_by_year, rows.assign(label=rows["procedure"].map(self.names)))
            yield Drawing(name, draw, f"Prob3 is the highest point of a line within a period.{self.among}")

    def trade_offs(self) -> Iterator[Drawing]:
        """Yield the Pareto fronts, and yield against stability for each λ sweep."""
        period, names = self.record["period"], self.record["pareto"]
        in_period = self.criteria[self.criteria["period"] == period]
        close = perhaps_efficient(self.findings.table("contrasts"))
        perhaps = [pair in close for pair in zip(in_period["case"], in_period["procedure"], strict=True)]
        in_period = in_period.assign(procedure=in_period["procedure"].map(self.names), perhaps=perhaps)
        y, x = list(dict.fromkeys([*names, "mean_landings", "mean_ssb"]))[:2]

        caption = (
            f"The Pareto front in {self.spans[period]}, with 95% Monte Carlo intervals. Differences between "
            "procedures are more precise than these intervals, because all procedures have the same random "
            "draws. A label is omitted if it does not fit."
        )
        for name, rows in (
            _pages_of_cases("pareto", in_period) if {x, y} <= set(in_period["criterion"]) else []
        ):
            title = self.spans[period].capitalize()
            draw = partial(trade_offs.pareto, rows, self.units, x, y, len(names) == 2, title)
            yield Drawing(name, draw, caption)

        wide = {period: table for period in self.periods if (table := self._swept(period)) is not None}
        for number, (period, table) in enumerate(wide.items(), start=1):
            caption = (
                f"Yield against stability in {self.spans[period]}, labelled with λ: 0 is the target alone, "
                "and 1 is status quo. Variability is the root mean square change from year to "
                f"year.{self.more_sweeps}"
            )
            for name, page_cases in _pages(f"hairpins-{_file_name(number, period)}", self.cases, 4):
                rows, title = table[table["case"].isin(page_cases)], self.spans[period].capitalize()
                yield Drawing(name, partial(trade_offs.hairpins, rows, self.units, title), caption)
        if wide and len(self.sweeps) > 1:
            tables = {self.spans[x]: table[table["case"] == self.cases[-1]] for x, table in wide.items()}
            caption = f"The targets side by side, in case {self.cases[-1]}.{self.more_sweeps}"
            draw = partial(trade_offs.targets, tables, self.units, f"Case {self.cases[-1]}")
            yield Drawing("targets", draw, caption)

    def grids(self) -> Iterator[Drawing]:
        """Yield and risk over each sweep of two settings, as ICES shows Ftarget by Btrigger."""
        period, rows = self.record["period"], self.criteria[self.criteria["period"] == self.record["period"]]
        name = next((x for x in self.record["pareto"] if x in _YIELDS), "mean_landings")
        risks = rows.loc[rows["criterion"] == "prob3", ["case", "procedure", "value"]]
        cells = rows[rows["criterion"] == name].merge(risks.rename(columns={"value": "risk"}), how="left")

        caption = f"{self.units[name].name} in {self.spans[period]}, for each pair of settings."
        caption += " Where there is room, Prob3 is written below it." if len(risks) else ""
        for number, (stem, pair, sweep) in enumerate(islice(_two_way_sweeps(cells), MOST_SWEEPS), start=1):
            for file, shown in _pages_of_cases(f"grid-{_file_name(number, stem)}", sweep):
                title = f"{stem}, {self.spans[period]}"
                yield Drawing(file, partial(settings.grid, shown, pair, self.units[name], title), caption)

    def projections(self) -> Iterator[Drawing]:
        """Yield the history and projection of the true stock in each case."""
        history = self.findings.table("history")
        for number, case in enumerate(self.cases, start=1):
            model, past = self.record["operating_models"][case], history[history["case"] == case]
            ages, blim = model["fbar_ages"], model["blim"]
            caption = (
                f"The true stock in case {case}: the history in black and the projection in blue, each with "
                "its median and 5-95% band, and three single replicates."
            )
            if (past["high"] > past["low"]).any() and self.record["scenario"]["replicates"] > STARTS:
                caption += f" The history's band is from the first {STARTS} replicates."
            if blim is not None:
                caption += " The dashed line is Blim."
            draw = partial(stock.trajectories, self._paths(case), past, ages, blim, f"Case {case}")
            yield Drawing(f"trajectories-{_file_name(number, case)}", draw, caption + self.among)

    def realism(self) -> Iterator[Drawing]:
        """Yield figures that compare the first case's simulation with a real stock's history."""
        if "stock_recruit" not in self.findings.tables:
            return
        case, procedure = self.cases[0], self.shown[0]
        history, residuals, pairs = (
            table[table["case"] == case]
            for table in map(self.findings.table, ("history", "index_residuals", "stock_recruit"))
        )
        caption = (
            f"The history in black, and the simulation of case {case} in blue: three replicates under "
            f"{self.names[procedure]}, and the first one's survey errors at all ages. The two should look "
            "alike, except for the effect of the rule."
        )
        paths = self.reader.paths(case, procedure)
        yield Drawing(
            "continuity", partial(realism.continuity, history, paths, residuals, self.fbar_ages), caption
        )
        caption = (
            f"Recruits against the SSB that they came from, in case {case}, with the fitted curve before "
            "any shift. Thin curves are those of single replicates. The simulated years are under "
            f"{self.names[procedure]}."
        )
        age = self.record["operating_models"][case]["ages"][0]
        yield Drawing(
            "stock-recruit", partial(realism.stock_recruit, pairs, paths, age, self.fbar_ages), caption
        )

    def status(self) -> Iterator[Drawing]:
        """Yield the Kobe plots, and the estimates against the truth."""
        with_msy = [
            x for x in self.cases if pd.notna(self.reader.paths(x, self.shown[0]).bands["f_over_fmsy"]).any()
        ]
        for name, page_cases in _pages("kobe", with_msy, 6):
            caption = (
                "Kobe plot. Each line follows a procedure's medians to a large mark in the last year, and "
                f"the small marks are where up to {stock.KOBE_ENDS} replicates end. At the lower right the "
                "stock is healthy. At the upper left SSB is too low and F is too high. A long F axis is "
                "logarithmic above 2."
            )
            yield Drawing(
                name, partial(stock.kobe, {x: self._paths(x, self.few) for x in page_cases}), caption
            )
        for name, page_cases in _pages("estimates", self.cases, 3):
            caption = (
                "The last year's estimate divided by the true value, on log scales, for the procedures "
                f"above and up to {SINGLES} replicates. Points on the line are exact. Failed fits and zeros "
                "are omitted."
            )
            draw = partial(stock.estimates, {x: self._paths(x) for x in page_cases}, self.fbar_ages)
            yield Drawing(name, draw, caption)

    def long_run(self) -> Iterator[Drawing]:
        """Yield the equilibrium curves, and the paths to the target for each λ sweep."""
        curves, points = self.findings.table("equilibrium"), self.findings.table("reference_points")
        caption = (
            "The true stock in equilibrium at each F, at the best fit and mean conditions, after any shift "
            "in recruitment. A point that does not exist is left out."
        )
        for name, page_cases in _pages("equilibrium", self.cases, 7):
            draw = partial(stock.equilibrium, curves[curves["case"].isin(page_cases)], points, self.fbar_ages)
            yield Drawing(name, draw, caption)
        first, last = self.cases[0], self.cases[-1]
        for number, (family, rows) in enumerate(self.sweeps.items(), start=1):
            names = dict(zip(rows["lambda"], rows["procedure"], strict=True))
            target, suffix = rows["target"].iloc[0], _file_name(number, family)
            sweep = {x: self.reader.paths(first, names[x]) for x in evenly_spaced(list(names), 6)}
            caption = (
                f"The approach to the target under {family}: medians in case {first}. At 1, F is on its "
                "target."
            )
            draw = partial(sweeps.transitions, sweep, target, f"{family}, case {first}")
            yield Drawing(f"transitions-{suffix}", draw, caption)
            sweep = {x: self.reader.paths(last, names[x]) for x in evenly_spaced(list(names), 3)}
            caption = f"Single replicates under {family} in case {last}. All panels have the same draws."
            draw = partial(sweeps.single_paths, sweep, target, f"{family}, case {last}")
            yield Drawing(f"paths-{suffix}", draw, caption)

    def kobe_warnings(self) -> list[str]:
        """Return a sentence on the cases whose Bmsy is below their Blim."""
        points = self.findings.table("reference_points")
        blims = points["case"].map({case: x["blim"] for case, x in self.record["operating_models"].items()})
        if not (low := list(points.loc[points["bmsy"] < blims.astype(float), "case"].unique())):
            return []
        return [
            f"Warning: Bmsy is below Blim in case {listed(low)}. A stock can then be below Blim in "
            "the green part of the Kobe plot. Use Prob3 to judge the risk."
        ]

    def _paths(self, case: str, names: list[str] | None = None) -> dict[str, Paths]:
        return {self.names[name]: self.reader.paths(case, name) for name in names or self.shown}

    def _swept(self, period: str) -> pd.DataFrame | None:
        """Return the sweeps' criteria as columns, in order of λ. None if yield variability is not scored."""
        rows = self.criteria[self.criteria["period"] == period]
        rows = rows[rows["family"].isin(list(self.sweeps))]
        if "yield_variability" not in set(rows["criterion"]):
            return None
        values = rows.pivot(index=["case", "procedure"], columns="criterion", values="value")
        labels = rows.drop_duplicates(["case", "procedure"])[["case", "procedure", "family", "lambda"]]
        return labels.join(values, on=["case", "procedure"]).sort_values("lambda", kind="stable")


def _two_way_sweeps(cells: pd.DataFrame) -> Iterator[tuple[str, list[str], pd.DataFrame]]:
    """Yield each sweep of just two numbers: its name without them, their columns, and its rows."""
    labels = cells.loc[:, "family":"criterion"].select_dtypes("number").columns
    stems = cells["procedure"].str.replace(r"-[\d.]+(e[-+]\d+)?(?=-|$)", "", regex=True)
    for stem, sweep in cells.groupby(stems, sort=False):
        pair = [x for x in labels if sweep[x].nunique() > 1]
        if (
            len(pair) == 2
            and sweep[pair].notna().all(axis=None)
            and not sweep.duplicated(["case", *pair]).any()
        ):
            yield str(stem), pair, sweep


def _pages(name: str, items: Sequence[Item], size: int) -> Iterator[tuple[str, Sequence[Item]]]:
    for number, start in enumerate(range(0, len(items), size), start=1):
        yield f"{name}--{number}" if number > 1 else name, items[start : start + size]


def _pages_of_cases(name: str, table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the name and the rows of each figure of up to four cases."""
    for page, cases in _pages(name, run_text.main_case_first(table), 4):
        yield page, pd.concat([table[table["case"] == case] for case in cases])


def _file_name(number: int, name: str) -> str:
    """Return a safe part of a file name. The number separates names that differ only in unsafe characters."""
    return "-".join([str(number), *re.findall("[A-Za-z0-9]+", name)])[:60]

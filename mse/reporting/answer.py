"""A run's answer in plain words: what is efficient, what it gives up, and what is in doubt."""

from typing import Any

import pandas as pd

from mse.management.procedure_keys import RULE_FIELDS
from mse.performance.config import WEIGHTED
from mse.performance.criteria import ALL, CRITERIA, ICES_RISK
from mse.reporting import run_text
from mse.reporting.contents import Passage, Point
from mse.reporting.run_text import listed
from mse.storage.findings import Findings

LISTED = 10  # procedures in one list
NOTABLE_FAILURES = 0.01  # of a procedure's years


def answer(record: dict[str, Any], criteria: pd.DataFrame, findings: Findings) -> list[Passage]:
    """The opening passage of a run's report, followed by a passage for each main case."""
    words, cases = _Words(record, criteria, findings), run_text.main_cases(criteria)["case"].unique()
    passages = [words.of_case(case, f"Case {case}" if len(cases) > 1 else "") for case in cases]
    return [words.opening(), *passages]


class _Words:
    """A run's sentences. A difference is within Monte Carlo error if its paired 95% interval holds 0."""

    def __init__(self, record: dict[str, Any], criteria: pd.DataFrame, findings: Findings) -> None:
        contrasts, events, self.history = map(findings.table, ("contrasts", "events", "history"))
        self.record, self.criteria = record, criteria
        self.period, self.aims = record["period"], record["pareto"]
        self.units, self.spans = run_text.units(criteria), run_text.periods(record)
        figures = criteria.set_index(["case", "procedure", "criterion", "period"])
        self.values, self.highs = figures["value"].to_dict(), figures["high"].to_dict()
        self.fronts = {case: run_text.front(criteria, record, case) for case in criteria["case"].unique()}
        self.contrasts = contrasts.assign(sure=(contrasts["low"] > 0) | (contrasts["high"] < 0))
        failed = events[events["event"] == "assessment_failed"]
        self.failures = failed.set_index(["case", "procedure"])["replicate_years"].to_dict()

    def opening(self) -> Passage:
        """How the procedures are judged, and which are efficient in every case."""
        if not set(self.aims) <= self.units.keys():
            return Passage("", [])
        aims = [
            f"{'high' if CRITERIA[x].better > 0 else 'low'} {self.units[x].word} ({self.units[x].meaning})"
            for x in self.aims
        ]
        trade_off = " on one aim without doing worse on another" if len(aims) > 1 else ""
        lines = [
            f"The procedures are judged in {self.spans[self.period]}, on {listed(aims)}. One is efficient "
            f"if no other does better{trade_off}.",
            self._background(),
        ]
        if len(self.record["cases"]) > 1:
            first, *others = (self.fronts[case] + self._close(case) for case in self.record["cases"])
            robust = listed([name for name in first if all(name in other for other in others)], LISTED)
            text = f"Efficient in every case, or within Monte Carlo error of it: {robust or 'none'}."
            weighted = "The cases are taken together, by their weights; the decision table has each alone. "
            lines.append(weighted + text if WEIGHTED in self.fronts else text)
        return Passage("", lines)

    def _background(self) -> str:
        first = self.record["cases"][0]
        last = self.history[(self.history["case"] == first) & (self.history["quantity"] == "catch")].iloc[-1]
        text = f"Year 1 is {last['year'] + 1}. The catch in {last['year']} was "
        text += f"{self.units['mean_catch'].amount(last['median'])}."
        limits = {model["blim"] for model in self.record["operating_models"].values()} - {None}
        levels = " or ".join(f"{x:,.0f}" for x in sorted(limits))
        by_case = ", by case" if len(limits) > 1 else ""
        return f"{text} Blim is {levels} t{by_case}." if limits else text

    def of_case(self, case: str, heading: str) -> Passage:
        """The efficient procedures of one case, with their risks and Monte Carlo uncertainty."""
        front, total = self.fronts[case], self.criteria["procedure"].nunique()
        if not front:
            text = "No procedure can be judged: the run is too short for the criteria, or they are undefined."
            return Passage(heading, [text])
        shown, remarks = run_text.spread(front, LISTED), self._risks(case) + self._uncertainties(case)
        count = f"{len(front)} of the {total} procedures {'is' if len(front) == 1 else 'are'} efficient."
        if len(shown) < len(front):
            count += f" These {len(shown)} span them, and the table has all."
        rows = self.criteria[(self.criteria["case"] == case) & (self.criteria["period"] == self.period)]
        if undefined := list(rows.loc[rows["pareto"].isna(), "procedure"].unique()):
            remarks.append(f"Not judged, as a criterion is undefined: {listed(undefined, LISTED)}.")
        points = [Point(name, self._of_procedure(case, name)) for name in shown]
        return Passage(heading, [count if total > 1 else "There is only one procedure."], points, remarks)

    def _of_procedure(self, case: str, name: str) -> str:
        units, values, first, (early, *_) = self.units, self.values, self.aims[0], self.spans
        parts = [*self._settings(name), *(self._against_best(case, name, x) for x in self.aims)]
        if early not in (self.period, ALL) and (case, name, first, early) in values:
            amount = units[first].amount(values[case, name, first, early])
            parts.append(f"{units[first].name} in {self.spans[early]}, {amount}.")
        cases = self.record["cases"] if case == WEIGHTED else [case]
        if case == WEIGHTED and (case, name, "prob3", self.period) in values:
            risk, worst = max((values[x, name, "prob3", self.period], x) for x in cases)
            if risk > ICES_RISK:
                parts.append(f"In case {worst}, Prob3 is {units['prob3'].amount(risk)}.")
        if collapsed := values[case, name, "collapse_share", ALL]:
            share = units["collapse_share"].amount(collapsed)
            parts.append(f"The stock collapses in {share} of the replicates.")
        years = len(cases) * self.record["scenario"]["replicates"] * self.record["scenario"]["years"]
        if (failed := sum(self.failures[x, name] for x in cases) / years) >= NOTABLE_FAILURES:
            parts.append(f"Its assessment fails in {failed:.0%} of the years.")
        return " ".join(parts)

    def _settings(self, name: str) -> list[str]:
        """A sentence on the settings that the procedure's name gives as bare numbers, if any."""
        row = self.criteria[self.criteria["procedure"] == name].iloc[0]
        settings = [
            x.description.format(row[key])
            for key, x in RULE_FIELDS.items()
            if x.description and pd.notna(row.get(key))
        ]
        return [f"It has {listed(settings)}."] if settings else []

    def _against_best(self, case: str, name: str, criterion: str) -> str:
        unit, higher = self.units[criterion], CRITERIA[criterion].better > 0
        rows = self._contrasts(case, "best")
        start = f"{unit.name} {unit.amount(self.values[case, name, criterion, self.period])}"
        rows = rows[(rows["procedure"] == name) & (rows["criterion"] == criterion)]
        if rows.empty or not (row := rows.iloc[0])["value"]:
            return f"{start}, the {'highest' if higher else 'lowest'}."
        gap = f"{unit.difference(abs(row['value']))} {'less' if higher else 'more'}"
        return f"{start}: {gap} than {row['rival']}{'' if row['sure'] else ' (within Monte Carlo error)'}."

    def _risks(self, case: str) -> list[str]:
        front, lines = self.fronts[case], []
        if (case, front[0], "prob3", ALL) not in self.values:
            return []
        for period in dict.fromkeys([self.period, ALL]):
            safe = [name for name in front if self.values[case, name, "prob3", period] <= ICES_RISK + 1e-12]
            names = listed(safe, LISTED) if 0 < len(safe) < len(front) else "every efficient procedure"
            side = "within" if safe else "above"
            lines.append(f"In {self.spans[period]}, Prob3 is {side} the 5% that ICES asks for with {names}.")
            if unsure := [x for x in safe if not self.highs[case, x, "prob3", period] <= ICES_RISK]:
                names = "them" if unsure == safe and len(safe) > 1 else listed(unsure, LISTED)
                lines.append(f"But for {names} its 95% interval passes 5%, so that is not certain.")
        return lines

    def _uncertainties(self, case: str) -> list[str]:
        if self.record["scenario"]["replicates"] == 1:
            return ["One replicate gives no measure of Monte Carlo error."]
        lines, neighbours = [], self._contrasts(case, "next")
        for criterion, rows in neighbours[~neighbours["sure"]].groupby("criterion", sort=False):
            pairs = [f"{a} against {b}" for a, b in zip(rows["procedure"], rows["rival"], strict=True)]
            word = self.units[str(criterion)].word
            lines.append(f"The difference in {word} is within Monte Carlo error for {listed(pairs, 4)}.")
        if len(neighbours) and not lines:
            lines.append(
                "All differences between neighbouring efficient procedures are beyond Monte Carlo error."
            )
        if close := self._close(case):
            lines.append(
                f"Beaten only within Monte Carlo error, so perhaps efficient too: {listed(close, LISTED)}."
            )
        elif len(self._contrasts(case, "dominated_by")):
            lines.append("Every other procedure is beaten by more than Monte Carlo error.")
        return lines

    def _close(self, case: str) -> list[str]:
        """The procedures that are beaten only within Monte Carlo error."""
        beaten = self._contrasts(case, "dominated_by").groupby("procedure", sort=False)["sure"].any()
        return list(beaten.index[~beaten])

    def _contrasts(self, case: str, relation: str) -> pd.DataFrame:
        return self.contrasts[(self.contrasts["case"] == case) & (self.contrasts["relation"] == relation)]

"""The few procedures of a run that a reader should choose among, and the answer in two or three sentences."""

from typing import Any

import numpy as np
import pandas as pd

from mse.performance.config import WEIGHTED
from mse.performance.criteria import ALL, CRITERIA, ICES_RISK
from mse.performance.efficiency import efficient
from mse.reporting import run_text
from mse.reporting.names import in_a_sentence, spoken_names

SMALL_LOSS, CLEAR_GAIN = 0.05, 0.1  # of the main aim, and of variability
NOTABLE_FAILURES = 0.01  # of a procedure's years


class Shortlist:
    """Judges the main period. Cases are taken by their weights, or else averaged.

    The risk is Prob3, or without a Blim the share of collapses. Unweighted cases must each keep its limit.
    """

    def __init__(self, record: dict[str, Any], criteria: pd.DataFrame) -> None:
        self.record, self.criteria, self.cases = record, criteria, record["cases"]
        self.units, self.names = run_text.units(criteria), spoken_names(criteria)
        self.years, self.weighted = (
            run_text.periods(record)[record["period"]],
            WEIGHTED in set(criteria["case"]),
        )
        rows = criteria[
            (criteria["period"] == record["period"]) | (criteria["criterion"] == "collapse_share")
        ]
        figures = rows.pivot(index=["case", "procedure"], columns="criterion", values=["value", "high"])
        self.by_case, main = figures["value"], [WEIGHTED] if self.weighted else self.cases
        self.values = _over(self.by_case.loc[main], "mean").loc[list(self.names)]
        scored, aims = self.values.columns, record["pareto"]
        self.risk = "prob3" if "prob3" in scored else "collapse_share"
        self.values[self.risk] = _over(self.by_case.loc[main], "max")[self.risk]
        self.highest_risk = _over(figures["high"].loc[main], "max")[self.risk]
        self.aim = next((x for x in aims if CRITERIA[x].better > 0 and x in scored), "mean_landings")
        swings = [x for x in [*aims, "catch_variation"] if x.endswith(("variability", "variation", "change"))]
        self.swing = next((x for x in swings if x in scored), None)
        self.other_aim = next((x for x in aims if x != self.aim and x in scored), self.swing or self.risk)

        self.safe = self.values[self.risk] <= ICES_RISK + 1e-12
        closed = criteria.loc[criteria["rule"] == "no-fishing", "procedure"]
        self.fishing = (self.values["mean_landings"] > 0) & ~self.values.index.isin(closed)
        self.front = self._front(self.values[self.fishing & self.safe])
        self.roles = self._roles()

    @property
    def shown(self) -> dict[str, list[str]]:
        """The roles of each procedure on the shortlist."""
        return {name: [x for x in self.roles if self.roles[x] == name] for name in self.roles.values()}

    @property
    def choice(self) -> str | None:
        """The best within a limit on Prob3. With no Blim, the knee, if there is one."""
        return (
            self.roles.get("best") if self.risk == "prob3" else self.roles.get("knee", self.roles.get("best"))
        )

    def title(self, role: str) -> str:
        """A role in words."""
        best = (
            "Best within the risk limit" if self.risk == "prob3" else f"Highest {self.units[self.aim].word}"
        )
        near = "Steadier, for a small loss"
        return {"best": best, "knee": "Best compromise", "near": near}.get(role, role.capitalize())

    def answer(self) -> list[str]:
        """Sentences on the procedure to choose, and on what it costs."""
        roles, aim = self.roles, self.units[self.aim]
        limit = "Prob3 within 5%" if self.risk == "prob3" else "collapses within 5% of the replicates"
        if not self.fishing.any():
            return ["No procedure lands any fish, so there is none to recommend."]
        if "best" not in roles:
            return [
                f"No procedure that fishes keeps {limit}.",
                f"The safest is {self._said(roles['safest'])}, with {self._risk_of(roles['safest'])}.",
            ]
        best, alone = roles["best"], (self.fishing & self.safe).sum() == 1
        amount = f"{aim.amount(self.values[self.aim][best])} in {self.years}"
        lowest = min(self.by_case[self.aim][case, best] for case in self.cases)
        if lowest < (1 - SMALL_LOSS) * self.values[self.aim][best]:
            amount += f", or {aim.amount(lowest)} in the poorest case"
        if alone:
            gives = f"is the only procedure that fishes with {limit}. It has {aim.word} of {amount}"
        else:
            within = (
                f" with {limit}"
                if self.risk == "prob3" or not self.safe[str(self.values[self.aim].idxmax())]
                else ""
            )
            gives = f"gives the highest {aim.word}{within}: {amount}"
        if self.choice != best:
            knee = (
                f"{self._said(roles['knee'], first=True)} is the best compromise: it {self._trade('knee')}."
            )
            near = [
                f"For a smaller loss, {self._said(roles[x])} {self._trade(x)}." for x in roles if x == "near"
            ]
            return [knee, f"That is against {self._said(best)}, which {gives}.", *near]
        lines = [f"{self._said(best, first=True)} {gives}."]
        if self.risk == "prob3":
            lines.append(f"Its Prob3 is {self._risk_of(best)}.")
        others = [role for role in ("knee", "near", "steadiest") if roles.get(role, best) != best]
        return lines + [f"Against that, {self._said(roles[x])} {self._trade(x)}." for x in others[:1]]

    def table(self) -> pd.DataFrame:
        """The shortlist as text, with each procedure's risk in its worst case."""
        rows, risk = [], self.units[self.risk]
        for name, roles in self.shown.items():
            row = {
                "Procedure": self.names[name],
                "Why": ". ".join(map(self.title, roles)),
            }
            for criterion in dict.fromkeys(filter(None, [self.aim, self.swing, self.other_aim, self.risk])):
                value, unit = self.values[criterion][name], self.units[criterion]
                row[unit.title()] = "undefined" if np.isnan(value) else unit.number(value, value)
            if self.weighted:
                worst = self._worst(name)[0]
                row[f"{risk.name}, worst case (%)"] = risk.number(worst, worst)
            elif len(self.cases) > 1:
                row[f"{risk.name}, worst case (%)"] = row.pop(risk.title())
            rows.append(row)
        return pd.DataFrame(rows)

    def basis(self) -> str:
        """A sentence on the years and the cases behind the shortlist."""
        count, first = len(self.cases), self.record["operating_models"][self.cases[0]]["history"][1] + 1
        cases = f", with {count} cases {'weighted' if self.weighted else 'averaged'}" if count > 1 else ""
        blims = sorted({model["blim"] for model in self.record["operating_models"].values()} - {None})
        blim = (
            f" Blim is {' or '.join(f'{x:,.0f}' for x in blims)} t."
            if blims
            else " Collapses are over the whole run."
        )
        return f"Figures are for {self.years}{cases}. Year 1 is {first}.{blim}"

    def doubts(self, events: pd.DataFrame) -> list[str]:
        """Sentences on whatever in the results speaks against the choice."""
        if (name := self.choice) is None:
            return []
        label, risk, lines = self._said(name), self.units[self.risk], []
        worst, case = self._worst(name)
        if worst > ICES_RISK + 1e-12:
            lines.append(
                f"In case {case} alone, {label} breaks the limit: {risk.word} is {risk.amount(worst)}."
            )
        if self.risk == "prob3":
            own = run_text.main_cases(self.criteria).query("procedure == @name and criterion == 'prob3'")
            if (ever := own.loc[own["period"] == ALL, "value"].max()) > ICES_RISK + 1e-12:
                lines.append(f"Outside {self.years}, Prob3 under {label} reaches {risk.amount(ever)}.")
            if not self.highest_risk[name] <= ICES_RISK:
                lines.append(
                    f"The 95% interval of Prob3 under {label} reaches above 5%. Use more replicates to be "
                    "sure."
                )
        scenario, failed = (
            self.record["scenario"],
            events.query("procedure == @name and event == 'assessment_failed'"),
        )
        if (
            share := failed["replicate_years"].mean() / scenario["replicates"] / scenario["years"]
        ) >= NOTABLE_FAILURES:
            lines.append(f"Under {label}, the assessment fails in {share:.0%} of the years.")
        return lines

    def _said(self, name: str, first: bool = False) -> str:
        return in_a_sentence(self.names[name], first)

    def _roles(self) -> dict[str, str]:
        fishing, allowed = self.values[self.fishing], self.values[self.fishing & self.safe]
        roles: dict[str, Any] = {}
        if allowed[self.aim].notna().any():
            roles["best"] = str(allowed[self.aim].idxmax())
            if (knee := _knee(self.front)) is not None:
                roles["knee"] = knee
            if self.swing and len(allowed) > 1 and allowed[self.swing].notna().any():
                swings, best = allowed[self.swing], roles["best"]
                near = swings[allowed[self.aim] >= (1 - SMALL_LOSS) * allowed[self.aim][best]].dropna()
                if near.min() < (1 - CLEAR_GAIN) * swings[best] and near.idxmin() not in (
                    knee,
                    swings.idxmin(),
                ):
                    roles["near"] = near.idxmin()
                roles["steadiest"] = swings.idxmin()
        elif len(fishing):
            roles["safest"] = fishing.sort_values([self.risk, "mean_ssb"], ascending=[True, False]).index[0]
        if len(self.values) > 1 or not roles:
            roles["baseline"] = self._baseline()
        return {role: str(name) for role, name in roles.items()}

    def _baseline(self) -> str:
        """The scenario's first baseline, or else status quo, no fishing or the first procedure."""
        rows = self.criteria.drop_duplicates("procedure")
        usual = (
            rows[(rows["rule"] == "status-quo") | (rows["lambda"] == 1)],
            rows[rows["rule"] == "no-fishing"],
            rows,
        )
        return str([*self.record["scenario"]["criteria"]["baselines"], *pd.concat(usual)["procedure"]][0])

    def _front(self, values: pd.DataFrame) -> pd.DataFrame:
        """The efficient procedures on the two aims, from the best on the first. More is better in both."""
        signed = pd.DataFrame(
            {"aim": values[self.aim], "other": CRITERIA[self.other_aim].better * values[self.other_aim]}
        )
        marks = np.array([bool(x) for x in efficient(signed.to_numpy())], dtype=bool)
        return signed[marks].drop_duplicates().sort_values("aim", ascending=False)

    def _worst(self, name: str) -> tuple[float, str]:
        return max((float(self.by_case[self.risk][case, name]), case) for case in self.cases)

    def _risk_of(self, name: str) -> str:
        unit, (worst, case) = self.units[self.risk], self._worst(name)
        if len(self.cases) == 1 or not worst:
            return unit.amount(worst) + " in every case" * (len(self.cases) > 1)
        weighted = f"{unit.amount(self.values[self.risk][name])}, and " if self.weighted else ""
        return f"{weighted}{unit.amount(worst)} in the worst case ({case})"

    def _trade(self, role: str) -> str:
        """What a procedure gives up and gains, in percent of the best one's."""
        criterion = self.other_aim if role == "knee" else self.swing
        assert criterion
        own, best = (self.values.to_dict("index")[self.roles[x]] for x in (role, "best"))
        unit = self.units[criterion]
        lost, (new, old) = _percent(1 - own[self.aim] / best[self.aim]), (own[criterion], best[criterion])
        change = f"{_percent(abs(new / old - 1))} {'less' if new < old else 'more'}" if old else "more"
        amounts = f" ({unit.amount(new)} against {unit.amount(old)})" if unit.unit == "%" else ""
        return f"gives up {lost} of the {self.units[self.aim].word}, for {change} {unit.word}{amounts}"


def _over(by_case: pd.DataFrame, how: str) -> pd.DataFrame:
    """Each procedure's mean or max over the cases, which is undefined if it is so in any."""
    groups = by_case.groupby(level="procedure")
    return groups.agg(how).where(groups.count() == by_case.index.get_level_values("case").nunique())


def _knee(front: pd.DataFrame) -> str | None:
    """The procedure that lies furthest beyond the straight line between the front's ends, if any does."""
    if len(front) < 3:
        return None
    beyond = ((front - front.min()) / (front.max() - front.min())).sum(axis=1) - 1
    return str(beyond.idxmax()) if beyond.max() > 1e-9 else None


def _percent(share: float) -> str:
    return f"{share:.1%}" if share < 0.095 else f"{share:.0%}"

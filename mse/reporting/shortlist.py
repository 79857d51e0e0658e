"""The few procedures of a run that a reader should choose among."""

from typing import Any

import numpy as np
import pandas as pd

from mse.performance.config import WEIGHTED
from mse.performance.criteria import CRITERIA, above_risk_limit
from mse.performance.efficiency import efficient
from mse.reporting import run_text
from mse.reporting.names import spoken_names
from mse.reporting.units import criterion_units

TIE = 1e-3  # a relative difference that the shortlist's digits do not show
SMALL_LOSS, CLEAR_GAIN = 0.05, 0.1  # shares of the main aim and of variability


class Shortlist:
    """The procedures that are best in some way in the main period, each with its role.

    Cases count by their weights. Cases without weights are averaged, and each must meet the risk limit.
    The risk is Prob3 or, without a Blim, the share of replicates that collapse.
    """

    def __init__(self, record: dict[str, Any], criteria: pd.DataFrame) -> None:
        self.record, self.criteria, self.cases = record, criteria, record["cases"]
        self.units, self.names = criterion_units(criteria), spoken_names(criteria)
        self.years = run_text.periods(record)[record["period"]]
        self.weighted = WEIGHTED in set(criteria["case"])
        rows = criteria[
            (criteria["period"] == record["period"]) | (criteria["criterion"] == "collapse_share")
        ]
        figures = rows.pivot(index=["case", "procedure"], columns="criterion", values=["value", "high"])
        self.by_case, main = figures["value"], [WEIGHTED] if self.weighted else self.cases
        self.values = _over(self.by_case.loc[main], "mean").loc[list(self.names)]
        scored, aims = self.values.columns, record["pareto"]
        self.risk = "prob3" if "prob3" in scored else "collapse_share"
        self.values[self.risk] = _over(self.by_case.loc[main], "max")[self.risk]
        self.risk_upper_bound = _over(figures["high"].loc[main], "max")[self.risk]
        self.aim = next((x for x in aims if CRITERIA[x].better > 0 and x in scored), "mean_landings")
        variabilities = [
            x for x in [*aims, "catch_variation"] if x.endswith(("variability", "variation", "change"))
        ]
        self.variability = next((x for x in variabilities if x in scored), None)
        self.other_aim = next(
            (x for x in aims if x != self.aim and x in scored), self.variability or self.risk
        )

        self.safe = self.values[self.risk].notna() & ~above_risk_limit(self.values[self.risk])
        closed = criteria.loc[criteria["rule"] == "no-fishing", "procedure"]
        self.fishing = (self.values["mean_landings"] > 0) & ~self.values.index.isin(closed)
        self.allowed = allowed = self.values[self.fishing & self.safe]
        self.front = self._front(allowed)
        self.tied = allowed[allowed[self.aim] >= (1 - TIE) * allowed[self.aim].max()]  # for the best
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

    def worst_risk(self, name: str) -> tuple[float, str]:
        """Return a procedure's highest risk in any case, and that case."""
        return max((float(self.by_case[self.risk][case, name]), case) for case in self.cases)

    def _roles(self) -> dict[str, str]:
        fishing, allowed = self.values[self.fishing], self.allowed
        roles: dict[str, Any] = {}
        if allowed[self.aim].notna().any():
            roles["best"] = self.tied.sort_values([self.risk, "mean_ssb"], ascending=[True, False]).index[0]
            if (knee := _knee(self.front)) not in (None, *self.tied.index):
                roles["knee"] = knee
            if self.variability and len(allowed) > 1 and allowed[self.variability].notna().any():
                variabilities, best = allowed[self.variability], roles["best"]
                near = variabilities[allowed[self.aim] >= (1 - SMALL_LOSS) * allowed[self.aim][best]].dropna()
                is_new = len(near) > 0 and near.idxmin() not in (knee, variabilities.idxmin())
                if is_new and near.min() < (1 - CLEAR_GAIN) * variabilities[best]:
                    roles["near"] = near.idxmin()
                roles["steadiest"] = variabilities.idxmin()
        elif len(fishing):
            roles["safest"] = fishing.sort_values([self.risk, "mean_ssb"], ascending=[True, False]).index[0]
        if len(self.values) > 1 or not roles:
            roles["baseline"] = self._baseline()
        if "steadiest" in roles:  # no two rows should show the same figures
            figures = allowed[[self.aim, self.variability]]
            is_alike = np.isclose(figures, figures.loc[roles["steadiest"]], rtol=TIE, atol=0).all(axis=1)
            shown = [roles[x] for x in ("best", "baseline", "steadiest")]
            roles["steadiest"] = next((x for x in shown if x in figures.index[is_alike]), shown[-1])
        return {role: str(name) for role, name in roles.items()}

    def _baseline(self) -> str:
        """Return the scenario's first baseline, or else status quo, no fishing or the first procedure."""
        rows = self.criteria.drop_duplicates("procedure")
        usual = (
            rows[(rows["rule"] == "status-quo") | (rows["lambda"] == 1)],
            rows[rows["rule"] == "no-fishing"],
            rows,
        )
        return str([*self.record["scenario"]["criteria"]["baselines"], *pd.concat(usual)["procedure"]][0])

    def _front(self, values: pd.DataFrame) -> pd.DataFrame:
        """Return the efficient procedures, from the highest main aim. More is better in both columns."""
        signed = pd.DataFrame(
            {"aim": values[self.aim], "other": CRITERIA[self.other_aim].better * values[self.other_aim]}
        )
        marks = np.array([bool(x) for x in efficient(signed.to_numpy())], dtype=bool)
        return signed[marks].drop_duplicates().sort_values("aim", ascending=False)


def _over(by_case: pd.DataFrame, how: str) -> pd.DataFrame:
    """Return each procedure's mean or max over the cases, which is undefined if it is so in any."""
    groups = by_case.groupby(level="procedure")
    return groups.agg(how).where(groups.count() == by_case.index.get_level_values("case").nunique())


def _knee(front: pd.DataFrame) -> str | None:
    """Return the procedure furthest beyond the straight line between the front's ends, or None."""
    if len(front) < 3:
        return None
    beyond = ((front - front.min()) / (front.max() - front.min())).sum(axis=1) - 1
    return str(beyond.idxmax()) if beyond.max() > 1e-9 else None

"""The distributions in Mesnil's figures 6-9 and 11, from the stored replicates of `mse risk`."""

import numpy as np

from mse.reporting.risk_text import percentiles_of
from mse.reporting.words import evenly_spaced
from mse.risk_analysis.percentiles import Percentiles
from mse.storage.findings import Findings

_MOST = 7  # years in a panel
Spreads = dict[str, Percentiles]  # in tonnes, by label


def profiles_of(findings: Findings) -> tuple[dict[str, tuple[str, Spreads]], Spreads]:
    """Return each panel's quantity and distributions, by title, and the distributions of the present SSB."""
    record, replicates = findings.record, findings.table("replicates")
    by_tac, by_year = findings.table("by_tac"), findings.table("by_year")

    def spread(axis: str, place: float, quantity: str) -> Percentiles:
        table, bands = by_tac if axis == "tac" else by_year, findings.table(f"bands_by_{axis}")
        z0 = bands.loc[(bands["quantity"] == quantity) & np.isclose(bands[axis], place, rtol=1e-12), "z0"]
        return Percentiles(table.loc[table[axis] == place, quantity].to_numpy(), np.array(z0.iloc[0]))

    year = record["tac_year"]
    forecast = evenly_spaced(np.unique(by_year.dropna(subset="yield")["year"]).tolist(), _MOST)
    tacs, present = by_tac["tac"].unique(), {}
    if "recent_ssb" in replicates:
        present = {str(x): spread("year", x, "ssb") for x in (forecast[0] - 1, forecast[0])}
        present[f"{forecast[0] - record['recent_years']}-{forecast[0] - 1}"] = percentiles_of(
            record, replicates, "recent_ssb"
        )
    future_ssb = {str(x): spread("year", x, "ssb") for x in forecast[1:]}
    future_ssb[str(forecast[-1] + 1)] = percentiles_of(record, replicates, "final_ssb")
    panels = {
        f"SSB in {year + 1}, after the lowest and highest TAC": (
            "SSB",
            {f"{x:,.0f} t": spread("tac", x, "ssb") for x in (tacs.min(), tacs.max())},
        ),
        "Yield in the medium term": ("Yield", {str(x): spread("year", x, "yield") for x in forecast}),
        "SSB in the medium term": ("SSB", future_ssb),
    }
    return panels | ({"SSB now, and its recent mean": ("SSB", present)} if present else {}), present

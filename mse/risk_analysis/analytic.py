"""The fit's own interval for recruits, to compare with that of the replicates (Restrepo et al. 1991)."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mse.assessment.single_fit import Assessed


def analytic_band(assessed: Assessed, interval: float) -> pd.DataFrame | None:
    """Return recruits by year, in thousands, with a lognormal interval, or None if the fit has no errors."""
    log_sd, recruits = assessed.fit.recruit_errors(), assessed.fit.n[:, 0, 0]
    if log_sd is None or np.isnan(log_sd).all():
        return None
    factor = np.exp(ndtri(0.5 + interval / 200) * log_sd)
    columns = {"recruits": recruits, "low": recruits / factor, "high": recruits * factor}
    return pd.DataFrame({"year": assessed.stock.years, **columns})

"""The first step of `make coverage`: a pass or fail on 100 simulated stocks, in about a minute."""

import pandas as pd
import simulated_stocks


def test_stated_risks_hold_on_simulated_stocks():
    """The limits are two standard errors of 100 stocks from what is stated."""
    methods = {"laurec-shepherd": {}, "adapt": {"assessment.method": "adapt"}}
    rows = pd.DataFrame(
        [row for seed in range(1, 101) for row in simulated_stocks.trial(seed, 0.0, methods, 96)]
    )
    shares = rows.groupby("method").mean()
    assert rows.notna().all(axis=None)
    assert shares["10%"].between(0.04, 0.16).all()
    assert shares["50%"].between(0.4, 0.6).all()
    assert (shares["plain 50%"] > 0.6).all()

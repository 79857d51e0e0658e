"""The compiled loop against the plain one, on the same draws."""

import pandas as pd
import pytest
import reference_loop
from helpers import COD, run
from numpy.testing import assert_allclose

from mse.numerics.draws import Draws

FMAX = {"rule": "composite", "target": "fmax", "lambda": 0.6}
F01 = {"rule": "composite", "target": "f0.1", "lambda": 0.3}
STATUS_QUO = {"rule": "composite", "target": "fmax", "lambda": 1.0}


@pytest.mark.parametrize(
    ("case", "procedure", "method", "years", "max_f"),
    [
        ("a", F01, "laurec-shepherd", 6, 5.0),
        ("b", {"rule": "fifty-percent"}, "laurec-shepherd", 10, 5.0),
        ("c", FMAX, "laurec-shepherd", 20, 5.0),
        ("c", STATUS_QUO, "laurec-shepherd", 12, 1.1),
        ("b", F01, "adapt", 8, 5.0),
        ("c", FMAX, "adapt", 12, 5.0),
    ],
)
@pytest.mark.parametrize("tac_weights", ["true", "observed"])
def test_one_replicate_agrees(case, procedure, method, years, max_f, tac_weights):
    fishery = {"max_f": max_f, "tac_weights": tac_weights}
    overrides = {"procedure": [procedure], "assessment.method": method, "fishery": fishery}
    ours = run(overrides=overrides, cases=[case], years=years, seed=7).trajectories.query("replicate == 3")

    def uniform(source, *shape):
        return Draws(7, range(2, 3)).uniform(source, *shape)[..., 0]

    errors = next(each["observation"] for each in COD["case"] if each["name"] == case)
    plain = pd.DataFrame(
        reference_loop.run(COD | {"fishery": fishery}, errors, procedure, method, years, uniform, max_f)
    )
    assert_allclose(ours[plain.columns], plain, rtol=1e-6)
    assert ours.tac_not_taken.any() == (max_f < 5)

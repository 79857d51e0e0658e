"""A single fit to a stock's data. A failed fit raises an error, and a doubtful fit gets notes."""

from typing import NamedTuple

from mse.assessment.methods import BUILT_IN, FITTING, AssessmentKeys, Context, build_assessment
from mse.assessment.protocol import Assessment, Estimates
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.equations.per_recruit import f01, numbers_per_recruit
from mse.equations.projection import catch_numbers, reference_f
from mse.errors import NotAssessable, SettingError
from mse.notes import Note, warning

PLUS_GROUP_SHARE = 1 / 3  # warn if the plus group gives more than this share of the yield at F0.1


class Assessed(NamedTuple):
    """A stock, and a converged fit to one set of its data."""

    stock: Stock
    assessment: Assessment
    fit: Estimates
    fbar: slice  # positions of the ages in Fbar

    @property
    def data(self) -> Observations:
        """The observations that were fitted: a batch of one."""
        return self.fit.data

    @property
    def facts(self) -> dict[str, str]:
        """The assessment's entries in a result's record: its model.cfg, if it has one."""
        text = self.assessment.model_file(self.stock.ages[self.fbar])
        return {"model_cfg": text} if text else {}


def assess_stock(data: Observations, fbar: slice, keys: AssessmentKeys, context: Context) -> Assessed:
    """Fit a batch of one and add its notes. A failed fit raises an error under the context's key."""
    if keys.method not in FITTING:
        raise SettingError(
            "assessment.method",
            f'"{keys.method}" works only in the closed loop. Use one of: {", ".join(BUILT_IN)}.',
        )
    stock, assessment = context.stock, build_assessment(keys, context._replace(key="assessment"))
    estimates = assessment.fit(data)
    if not estimates.converged.all():
        raise NotAssessable(context.key, assessment.failure(stock, estimates))
    context.notes.extend(assessment.fit_notes(stock, estimates))
    if context.key == "data" and stock.plus_group:
        context.notes.extend(_heavy_plus_group(stock, estimates))
    return Assessed(stock, assessment, estimates, fbar)


def _heavy_plus_group(stock: Stock, estimates: Estimates) -> list[Note]:
    selectivity, biology = reference_f(estimates.f), estimates.data.biology.year(-1)
    if not selectivity.any():
        return []
    f = f01(selectivity, biology, True) * selectivity
    yields = catch_numbers(numbers_per_recruit(f, biology.m, True), f, biology) * biology.catch_weight
    share = float(yields[-1, 0] / yields.sum())
    if not share > PLUS_GROUP_SHARE:
        return []
    text = (
        f"the plus group, {stock.ages[-1]}+, gives {share:.0%} of the yield at F0.1, and its mean weight is "
        "fixed. If older fish are much heavier, Fmax and F0.1 are too high. Use more ages, if the data have "
        "them."
    )
    return [warning("heavy-plus-group", text)]

"""Another program's N and F as the truth. Catchabilities and errors are fitted to them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mse.assessment.protocol import ErrorSizes, Estimates
from mse.data.accepted import Given
from mse.data.stock import Stock
from mse.equations.catch import share_caught, survival
from mse.equations.projection import next_year
from mse.errors import SettingError
from mse.notes import Note, warning_if
from mse.numerics.batch import Floats, Integers, ratio, total
from mse.spans import covers, describe

MAX_MISFIT = 0.1  # a larger mean log misfit to the catch or survival equation gets a warning


@dataclass(frozen=True)
class GivenFit(Estimates):
    """Given N and F, as if they were a fit to the stock's data."""

    plus_group: bool
    survivors: Floats  # [age, replicate]: N in the year after, or NaN

    @property
    def next_numbers(self) -> Floats:
        """Any numbers given for the next year. The recruits are used only if an index has observed them."""
        series, ahead = self.data.series, self.data.log_index[len(self.n) :]
        is_seen = np.isfinite(ahead[:, (series.age == 0) & (series.last_age == 0)]).any()
        return np.vstack([self.survivors[:1] * (1.0 if is_seen else np.nan), self.survivors[1:]])

    @property
    def error_sizes(self) -> ErrorSizes:
        """The root mean squares of the misfits to the catch and survival equations, by age.

        A VPA finds its plus group from the catch alone. The plus group's survival misfit is therefore capped
        at the largest misfit of the other ages.
        """
        catch_sd, survival_sd = map(_root_mean_square, self.misfits())
        if self.plus_group:
            survival_sd[-1] = np.minimum(survival_sd[-1], survival_sd[:-1].max(axis=0))
        return ErrorSizes(catch_sd=catch_sd, survival_sd=survival_sd)

    def misfits(self) -> tuple[Floats, Floats]:
        """Return ln(catch / Baranov's catch) and ln(N / last year's survivors), [year, age, replicate]."""
        n, f, m = (x.swapaxes(0, 1) for x in (self.n, self.f, self.data.biology.m))
        expected = next_year(n[:, :-1], f[:, :-1], m[:, :-1], np.nan * n[0, 1:], self.plus_group)
        caught = ratio(
            np.where(self.data.catch > 0, self.data.catch, np.nan),
            self.n * share_caught(self.f, self.data.biology.m),
        )
        return np.log(caught), np.log(n[:, 1:] / expected).swapaxes(0, 1)

    def take(self, replicates: Integers) -> "GivenFit":
        """Return the selected replicates. Positions beyond the last replicate start again from the first."""
        places = replicates % self.n.shape[-1]
        return self._mapped(lambda values: values.take(places, axis=-1, mode="clip"))

    def median(self) -> "GivenFit":
        """Return the replicates' median, as a batch of one."""
        return self._mapped(lambda values: np.median(values, axis=-1, keepdims=True))

    def _mapped(self, function: Callable[[Floats], Floats]) -> "GivenFit":
        n, f, m, survivors = map(function, (self.n, self.f, self.data.biology.m, self.survivors))
        data = replace(self.data, biology=replace(self.data.biology, m=m))
        return GivenFit(data, n, f, np.ones(n.shape[-1], dtype=bool), self.plus_group, survivors)


def given_fit(given: Given, stock: Stock) -> GivenFit:
    """Return N and F over the stock's years and ages. Older ages join its plus group."""
    for axis, available, needed in ("years", given.years, stock.years), ("ages", given.ages, stock.ages):
        if not covers(available, needed):
            raise SettingError(
                f"data.{axis}", f"{given.name} cover {axis} {describe(available)}. Stay within those {axis}."
            )
    first, ages = stock.years.start - given.years.start, len(stock.ages)
    columns = slice(stock.ages.start - given.ages.start, None)
    stop = first + len(stock.years)
    n, f, data = given.n[first : stop + 1, columns], given.f[first:stop, columns], stock.observations()
    if given.m is not None:
        data = replace(data, biology=replace(data.biology, m=given.m[first:stop, columns][:, :ages]))
    if stock.plus_group and n.shape[1] > ages:
        pooled = n[:, ages - 1 :].sum(axis=1, keepdims=True)
        after_fishing = (n[:-1] * survival(f))[:, ages - 1 :].sum(axis=1, keepdims=True)
        n = np.hstack([n[:, : ages - 1], pooled])
        f = np.hstack([f[:, : ages - 1], np.log(pooled[:-1] / after_fishing)])
    converged = np.ones(n.shape[-1], dtype=bool)
    return GivenFit(data, n[:-1, :ages], f[:, :ages], converged, stock.plus_group, n[-1, :ages])


def misfit_note(fit: GivenFit, name: str) -> Note:
    """Return a note on how far a batch of one is from the catch and survival equations."""
    misfits = [x[np.isfinite(x)] for x in fit.misfits()]
    (catch_mean, catch_rms), (survival_mean, survival_rms) = (
        (x.mean(), np.sqrt(np.square(x).mean())) if len(x) else (np.nan, np.nan) for x in misfits
    )
    text = (
        f"the N and F of {name} are taken as the truth. On the log scale, the catch at age differs from "
        f"Baranov's equation by {catch_mean:+.3f} on average, with a root mean square of {catch_rms:.3f}. "
        f"For survival, these figures are {survival_mean:+.3f} and {survival_rms:.3f}."
    )
    is_large = bool(max(abs(catch_mean), abs(survival_mean)) > MAX_MISFIT)
    note = warning_if(is_large, "truth-given", text)
    return note.extended("Check the units and M, and that N is on 1 January.") if is_large else note


def _root_mean_square(values: Floats) -> Floats:
    counts = np.isfinite(values).sum(axis=0)
    return np.asarray(np.sqrt(total(np.square(np.nan_to_num(values))) / np.maximum(counts, 1)))

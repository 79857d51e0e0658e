"""A single fit that the user will rely on: refused if it failed, with warnings if it is doubtful."""

from mse.assessment.fit import F_BOUNDS, Fit, Settings, fit
from mse.data.observations import Observations
from mse.data.spans import flagged
from mse.data.stock import Stock
from mse.equations.per_recruit import numbers_per_recruit
from mse.equations.projection import catch_numbers
from mse.errors import SettingError
from mse.management.diagnosis import diagnose

PLUS_GROUP_SHARE = 1 / 3  # of the yield at F0.1, above which the plus group's weight gets a warning


def sound_fit(stock: Stock, data: Observations, settings: Settings, key: str, notes: list[str]) -> Fit:
    """The fit of a batch of one. A failure here is refused, as there is nothing to fall back on."""
    result, year = fit(data, settings), stock.years[-1]

    if result.uninformed.any():
        raise SettingError(
            key,
            f"no index gives F at age {flagged(stock.ages, result.uninformed)} in {year}. Add a fleet that "
            "covers it, choose other ages or years, or average younger ages with assessment.oldest_f_ages.",
        )
    if not result.converged.all():
        raise SettingError(
            key,
            f"{settings.method} did not converge on this stock. Try the other method, fewer ages, "
            "other fleets or a higher assessment.max_iterations.",
        )
    for flags, note in (
        (
            result.by_rule & ~result.on_bound,
            "No index gives F at age {} in {}. It follows the oldest-age rule.",
        ),
        (
            result.by_rule & result.on_bound,
            "Warning: the indices at age {} in {} show too few fish for the catch, so Laurec-Shepherd finds "
            "no F there. It follows the oldest-age rule.",
        ),
        (
            result.held,
            "Warning: F at age {} in {} is held at a bound of {:g}. The data do not determine it.",
        ),
    ):
        if flags.any():
            notes.append(note.format(flagged(stock.ages, flags), year, F_BOUNDS[1]))
    if key == "data" and stock.plus_group:
        notes += _plus_group_warning(stock, result, data)
    return result


def _plus_group_warning(stock: Stock, result: Fit, data: Observations) -> list[str]:
    now = diagnose(result.n, result.f, data, slice(None), plus_group=True)
    f = now.f01 * now.pattern
    yields = (
        catch_numbers(numbers_per_recruit(f, now.biology.m, True), f, now.biology) * now.biology.catch_weight
    )
    share = float(yields[-1, 0] / yields.sum())
    if not share > PLUS_GROUP_SHARE:
        return []
    return [
        f"Warning: at F0.1, {stock.ages[-1]}+ gives {share:.0%} of the yield, at a fixed weight. If older "
        "fish are much heavier, Fmax and F0.1 are too high. Try more ages, if the data have them."
    ]

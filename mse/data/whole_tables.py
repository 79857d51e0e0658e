"""The catch and the biology of a whole record. The catch may have gaps."""

from dataclasses import replace

import numpy as np

from mse.data.catches import Catch
from mse.data.cutting import Cut
from mse.data.plus_groups import left_blank
from mse.data.readers.roles import SPAWNING
from mse.data.stock import FILL_DISCARDS
from mse.equations.biology import Biology
from mse.notes import info, warning
from mse.numerics.batch import Flags, Floats, anywhere
from mse.spans import flagged

_FIELDS = {  # the field of Biology for each role
    "stock_weights": "stock_weight",
    "natural_mortality": "m",
    "maturity": "maturity",
    **{role: role for role in SPAWNING},
}


def catch_with_gaps(cut: Cut, catch: Catch) -> tuple[Floats, Flags | None]:
    """Return the catch in thousands, with 0 in each gap, and flags for the gaps if there are any.

    The catch has all the ages that are read. The flags have only the stock's ages.
    """
    numbers = cut.of_catch(catch, catch.numbers)
    pooled = np.arange(len(cut.ages)) >= cut.kept
    numbers[(left_blank(numbers) & pooled) | ~np.isin(cut.ages, catch.ages)] = 0.0
    summed = cut.summed(numbers)
    missing = np.isnan(summed) | ~anywhere(summed > 0, axis=1)[:, None]
    numbers = np.where(np.pad(missing, ((0, 0), (0, int(pooled.sum()))), mode="edge"), 0.0, numbers)
    if (empty_years := ~anywhere(~missing, axis=1)).any():
        note = warning(
            "catch-missing",
            f"there is no catch in {flagged(cut.years, empty_years)}. It is taken as missing, and not as a "
            "closure.",
        )
        cut.notes.append(note.extended(FILL_DISCARDS) if "discards_numbers" in catch.parts else note)
    zeros = ((summed == 0) & ~missing & anywhere(summed > 0)).sum()
    if gaps := missing[~empty_years].sum() + zeros:
        text = f"In years with a catch, {gaps} values are zero or missing. Zeros also count as missing."
        cut.notes.append(info("catch-gaps", text))
    return numbers, missing if missing.any() else None


def biology_of(cut: Cut, catch: Catch, numbers: Floats, keep_zero_weights: bool) -> Biology:
    """Return the biology, [year, age]. With `keep_zero_weights`, a stock weight of 0 is kept, as in SAM."""
    in_file, maturity = cut.values("stock_weights"), cut.rate("maturity", numbers)
    if keep_zero_weights and len(cut.ages) == cut.kept and np.isfinite(in_file).all():
        stock_weight = in_file
    else:
        stock_weight = cut.weight("stock_weights", numbers, in_file, np.zeros(1))
    if (weightless := anywhere((stock_weight == 0) & (maturity > 0))).any():
        text = f"at age {flagged(cut.ages, weightless)}, some mature fish weigh 0, and add nothing to SSB."
        cut.notes.append(warning("weightless-spawners", text))
    return Biology(
        m=cut.rate("natural_mortality", numbers),
        catch_weight=cut.weight("catch_weights", numbers, cut.of_catch(catch, catch.weights), stock_weight),
        stock_weight=stock_weight,
        maturity=maturity,
        f_before_spawning=cut.rate("f_before_spawning", numbers),
        m_before_spawning=cut.rate("m_before_spawning", numbers),
    )


def next_year_biology(cut: Cut, biology: Biology) -> Biology:
    """Return the biology in the year after the last catch, [age]. A gap takes the last year's value."""
    next_year, last_year = range(cut.years.stop, cut.years.stop + 1), biology.year(-1)
    changes, tables_with_gaps = {}, []
    for role, name in _FIELDS.items():
        if not (table := cut.files.tables.get(role)):
            continue
        values, last_values = table.over(next_year, cut.ages, extended=True)[0], getattr(last_year, name)
        if (values[cut.kept :] != values[cut.kept - 1]).any():
            values[cut.kept - 1] = last_values[-1]  # there is no catch to average the plus group over
        values, is_share = values[: cut.kept], role == "maturity" or role in SPAWNING
        gaps = np.isnan(values) | ((values == 0) & (last_values > 0) & (not is_share))
        values = np.where(gaps, last_values, values)
        cut.check_rate(role, values[None], next_year)
        changes[name] = np.minimum(values, 1.0) if is_share else values
        if gaps.any():
            tables_with_gaps.append(table.name)
    if tables_with_gaps:
        text = (
            f"An index runs to {next_year[0]}. These tables lack values for that year, so their values of "
            f"{cut.years[-1]} are used: {', '.join(tables_with_gaps)}."
        )
        cut.notes.append(info("next-biology", text))
    return replace(last_year, **changes)

"""How accurate the stated risks were on simulated stocks. `make coverage` measures this."""

from typing import NamedTuple

from mse.notes import Note, warning

TRUSTED = 13  # percent: the highest true risk, at a stated 10%, that gets no warning


class Measured(NamedTuple):
    """The percentage of stocks in which the TAC at a stated risk of 10% was too high."""

    corrected: int
    corrected_with_year_effects: int
    plain: int
    plain_with_year_effects: int


MEASURED: dict[tuple[str, str], Measured] = {  # by risk.method and assessment.method
    ("monte-carlo", "laurec-shepherd"): Measured(11, 10, 18, 14),
    ("monte-carlo", "adapt"): Measured(10, 8, 17, 11),
    ("monte-carlo", "xsa"): Measured(23, 18, 27, 16),
    ("bootstrap", "laurec-shepherd"): Measured(12, 11, 21, 15),
    ("bootstrap", "adapt"): Measured(12, 8, 19, 12),
    ("bootstrap", "xsa"): Measured(23, 17, 27, 14),
}


def understated(method: str, assessment: str, corrected: bool, year_effects: bool) -> list[Note]:
    """Return a warning if these methods are known to understate risk, or have not been measured."""
    if (method, assessment) not in MEASURED and method not in ("survivors", "joint"):
        text = (
            "the accuracy of these risks has not been measured for this assessment. "
            "The risks omit any error in the assessment's assumptions."
        )
        return [warning("risks-unmeasured", text)]
    if (measured := MEASURED.get((method, assessment))) is None:
        return []
    percent = measured[2 * (not corrected) + year_effects]
    if percent <= TRUSTED:
        return []
    methods = f"{method} over {assessment}{'' if corrected else ' and plain percentiles'}"
    stocks = "simulated stocks with year effects" if year_effects else "simulated stocks"
    text = (
        f"these risks are likely too low. With {methods}, on {stocks}, a stated risk of 10% was {percent}%."
    )
    return [warning("risks-understated", text)]

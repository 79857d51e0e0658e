"""The largest number for which a condition holds, for each replicate."""

from collections.abc import Callable

import numpy as np

from mse.numerics.batch import Flags, Floats

HALVINGS = 50


def largest_with(holds: Callable[[Floats], Flags], highest: Floats) -> Floats:
    """Return it, from 0 to `highest`, for a condition that holds up to some number. 0 if it never holds."""
    low, high = np.zeros_like(highest), highest
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        held = holds(middle)
        low, high = np.where(held, middle, low), np.where(held, high, middle)
    return low

"""Bisection, for each replicate."""

from collections.abc import Callable

import numpy as np

from mse.numerics.batch import Flags, Floats

HALVINGS = 50


def largest_with(holds: Callable[[Floats], Flags], highest: Floats) -> Floats:
    """Return the largest number from 0 to `highest` for which `holds` is true, or 0 if there is none.

    The condition must be true up to some number, and false above that number.
    """
    low, high = np.zeros_like(highest), highest
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        held = holds(middle)
        low, high = np.where(held, middle, low), np.where(held, high, middle)
    return low

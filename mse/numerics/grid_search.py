"""The best point of a fine grid in one or two dimensions, from few of its points."""

from collections.abc import Callable

STEPS = (128, 16)  # that the first and the second range are cut into
FIRST_STEPS = 4  # of the grid that a search starts on

GridPoint = tuple[int, ...]
Score = tuple[float, ...]  # minus the excess over the constraints, then the objective, then any tie-breaks


def search(merit: Callable[[GridPoint], Score], dimensions: int) -> GridPoint:
    """Each value of the second setting gets its own search of the first.

    The best point is usually on the edge of a constraint, where a search that moves both at once can stall.
    """
    if dimensions == 1:
        return (_along(lambda first: merit((first,)), STEPS[0])[0],)
    firsts: dict[int, int] = {}

    def at_best(second: int) -> Score:
        firsts[second], found = _along(lambda first: merit((first, second)), STEPS[0])
        return found

    second, _ = _along(at_best, STEPS[1])
    return firsts[second], second


def _along(merit: Callable[[int], Score], steps: int) -> tuple[int, Score]:
    """A coarse grid, halved in spacing around its best point. The more promising side is tried first."""
    spacing = steps // FIRST_STEPS
    found = {place: merit(place) for place in range(0, steps + 1, spacing)}
    best = max(found, key=lambda place: found[place])
    while spacing := spacing // 2:
        sides = [side for side in (-spacing, spacing) if 0 <= best + side <= steps]
        for side in sorted(sides, key=lambda side: -found[best + 2 * side][1]):
            found[best + side] = merit(best + side)
            if found[best + side] > found[best]:
                best += side
                break
    return best, found[best]

"""The best point of a fine grid in one or two dimensions, from few of its points."""

from collections.abc import Callable

STEPS = (128, 16)  # that the first and the second range are cut into
FIRST_STEPS = 4  # of the grid that a search starts on

GridPoint = tuple[int, ...]
Score = tuple[float, ...]  # minus the excess over the constraints, then the objective, then any tie-breaks


def search(score: Callable[[GridPoint], Score], dimensions: int) -> GridPoint:
    """Return the grid point with the best score. Each value of a second setting gets a search of the first.

    The best point is usually on the edge of a constraint, where a search that moves both at once can stall.
    """
    if dimensions == 1:
        return (_along(lambda first: score((first,)), STEPS[0])[0],)
    firsts: dict[int, int] = {}

    def at_best(second: int) -> Score:
        firsts[second], best_score = _along(lambda first: score((first, second)), STEPS[0])
        return best_score

    second, _ = _along(at_best, STEPS[1])
    return firsts[second], second


def _along(score: Callable[[int], Score], steps: int) -> tuple[int, Score]:
    """A coarse grid, halved in spacing around its best point. The more promising side is tried first."""
    spacing = steps // FIRST_STEPS
    scores = {place: score(place) for place in range(0, steps + 1, spacing)}
    best = max(scores, key=lambda place: scores[place])
    while spacing := spacing // 2:
        sides = [side for side in (-spacing, spacing) if 0 <= best + side <= steps]
        for side in sorted(sides, key=lambda side: -scores[best + 2 * side][1]):
            scores[best + side] = score(best + side)
            if scores[best + side] > scores[best]:
                best += side
                break
    return best, scores[best]

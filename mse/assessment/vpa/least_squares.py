"""ADAPT's sum of squares, and its minimum by Levenberg and Marquardt's method."""

from mse.assessment.vpa import totals
from mse.assessment.vpa.problem import Problem, Solution
from mse.assessment.vpa.residuals import Residuals
from mse.assessment.vpa.search import SearchPoint, iterate, new_point, newton_step, one_step, search
from mse.assessment.vpa.workspace import Workspace, compare, evaluate
from mse.numerics.batch import Flags, Floats
from mse.numerics.blocks import row
from mse.numerics.elementary import clip, maximum
from mse.numerics.jit import equation, inlined, kernel, routine
from mse.numerics.lanes import Lanes, any_lane, where, zero


def minimise(problem: Problem, start: Floats) -> Solution:
    """Return the log survivors that minimise the weighted sum of squares."""
    return search(problem, _solve, (new_point(problem), new_point(problem)), start)


def linearised(problem: Problem, log_survivors: Floats) -> SearchPoint:
    """Return the sum of squares, J'WJ and J'Wr at log survivors that are within the bounds."""
    point = new_point(problem, whole_batch=True)
    search(one_step(problem), _solve, (new_point(problem), point), log_survivors)
    return point


@kernel
def _solve(
    space: Workspace, carried: tuple[SearchPoint, SearchPoint], best: Floats, converged: Flags
) -> None:
    iterate(_advance, space, carried, best, converged, True)


@inlined
def _advance(
    space: Workspace, carried: tuple[SearchPoint, SearchPoint], current: Floats, first: bool
) -> Lanes:
    new, kept = carried
    _linearise(space, current, kept if first else new)
    if not first:
        _accept_or_reject(new, kept)
    return newton_step(space, kept, new.matrix, current)


@equation
def _accept_or_reject(new: SearchPoint, kept: SearchPoint) -> None:
    """Keep a new point that lowers the sum of squares, and set the damping by how well that was predicted."""
    size, predicted, by_gradient = len(new.vector), zero(), zero()
    for j in range(size):
        step, pull = new.log_survivors[j] - kept.log_survivors[j], 2.0 * kept.vector[j]
        for k in range(size):
            pull -= kept.matrix[j, k] * (new.log_survivors[k] - kept.log_survivors[k])
        predicted += step * pull
        by_gradient += step * (kept.vector[j] + new.vector[j])
    # If rounding error would hide the fall in the sum of squares, use the gradient to measure it.
    fall = where(predicted > 1e-9 * new.misfit[()], kept.misfit[()] - new.misfit[()], by_gradient)
    better, gain = fall > 0.0, clip(where(predicted > 0.0, fall / predicted, 0.0), 0.0, 1.0)
    centred = 2.0 * gain - 1.0
    factor = where(better, maximum(1.0 - centred * centred * centred, 0.1), 10.0)  # after Nielsen
    kept.damping[()] = clip(kept.damping[()] * factor, where(gain < 0.25, 0.01, 1e-9), 1e12)
    kept.misfit[()] = where(better, new.misfit[()], kept.misfit[()])
    for j in range(size):
        kept.log_survivors[j] = where(better, new.log_survivors[j], kept.log_survivors[j])
        kept.vector[j] = where(better, new.vector[j], kept.vector[j])
        for k in range(size):
            kept.matrix[j, k] = where(better, new.matrix[j, k], kept.matrix[j, k])
        kept.scale[j] = kept.matrix[j, j]


@routine
def _linearise(space: Workspace, log_survivors: Floats, out: SearchPoint) -> None:
    """Fill `out` with J'WJ and J'Wr. A fitted value's row of J is its gain × (d ln stock + d ln q)."""
    evaluate(space, log_survivors, True)
    root, size, rows = space.by_root.root, len(log_survivors), space.log_index.shape[1]
    if len(root) >= sum(space.catch.shape):
        totals.fill(space)
    fitted, by_root = Residuals(row(rows), row(rows)), (row(len(root)), row(len(root)))
    curvature, pull = by_root
    for c in range(len(root)):
        curvature[c] = pull[c] = 0.0
    for j in range(size):
        out.vector[j] = 0.0
        for k in range(j + 1):
            out.matrix[j, k] = 0.0

    work, misfit = (row(rows), row(rows), row(size), row(size)), zero()
    for y in range(rows):
        work[0][y] = 0.0
    scaled = row(len(root))
    for s in range(len(space.weights)):
        misfit += space.weights[s] * compare(space, s, fitted).squares
        _add_series(space, s, fitted, by_root, work, out)
    for j in range(size):
        summed = out.vector[j]
        for c in range(len(root)):
            summed += pull[c] * root[c, j]
            scaled[c] = curvature[c] * root[c, j]
        out.vector[j] = summed
        for k in range(j + 1):
            summed = out.matrix[j, k]
            for c in range(len(root)):
                summed += scaled[c] * root[c, k]
            out.matrix[j, k] = out.matrix[k, j] = summed
        out.log_survivors[j], out.scale[j] = log_survivors[j], out.matrix[j, j]
    out.misfit[()], out.damping[()] = misfit, 1e-3


@equation
def _add_series(
    space: Workspace,
    s: int,
    fitted: Residuals,
    by_root: tuple[Floats, Floats],
    work: tuple[Floats, Floats, Floats, Floats],
    out: SearchPoint,
) -> None:
    """Add series `s`: its terms in the stock alone to `by_root`, and those in q to `out`'s lower triangle."""
    g, year_weights, prior = space.series.measure[s], space.year_weights, space.weights[s]
    value, gain = fitted
    slope, (curvature, pull), (effect, through_q, d_stock, d_q) = space.stock.slope[g], by_root, work
    total_curvature = total_pull = zero()
    plain, differs = space.power == 0.0, (zero() == 0.0) & (s == 0 or g != space.series.measure[s - 1])
    for y in range(len(effect)):
        c, weighted = space.stock.root[g, y], year_weights.value[y, s] * gain[y]
        plain &= year_weights.value[y, s] == year_weights.q[y]
        total_curvature += weighted * gain[y]
        year_effect = weighted * gain[y] * slope[y]
        differs |= year_effect != effect[y]
        effect[y] = year_effect
        curvature[c] += prior * slope[y] * year_effect
        pull[c] += prior * slope[y] * weighted * value[y]
    if any_lane(differs):  # series with the same measure and years share these derivatives
        _by_parameter(space, g, effect, d_stock)

    # For logs with the same weights as q, d ln q is minus the mean of d ln stock, and adds no gradient.
    q_weight = total_curvature
    if not plain:
        q_weight = zero()
        for y in range(len(effect)):
            q_weight += year_weights.q[y] * gain[y] * gain[y]
            through_q[y] = year_weights.q[y] * gain[y] * (space.power * value[y] - gain[y]) * slope[y]
            total_pull += year_weights.value[y, s] * gain[y] * value[y]
        _by_parameter(space, g, through_q, d_q)
    for j in range(len(d_q)):
        d_q[j] = (-d_stock[j] if plain else d_q[j]) * (1.0 / maximum(q_weight, 1e-300))
        out.vector[j] += prior * total_pull * d_q[j]
        by_q, by_stock = prior * (d_stock[j] + total_curvature * d_q[j]), prior * d_q[j]
        for k in range(j + 1):
            out.matrix[j, k] += by_q * d_q[k] + by_stock * d_stock[k]


@equation
def _by_parameter(space: Workspace, g: int, effect: Floats, out: Floats) -> None:
    """Sum the derivatives with respect to each year's root of measure `g`, for each parameter, into `out`."""
    for k in range(len(out)):
        summed = zero()
        for y in range(len(effect)):
            summed += effect[y] * space.by_root.root[space.stock.root[g, y], k]
        out[k] = summed

"""Plain second implementations of the tuning methods, for one data set. Ages and years are positions."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, fsolve, least_squares


class Index(NamedTuple):
    fleet: int
    ages: list
    start: float
    end: float
    values: np.ndarray  # by year, NaN where missing. It may run a year past the catch
    per_fish: np.ndarray | None = None  # by age, for a total


def share(f, m):
    return f / (f + m) * (1 - np.exp(-f - m))


def seen(z, start, end):
    return (
        np.exp(-start * z) if start == end else (np.exp(-start * z) - np.exp(-end * z)) / ((end - start) * z)
    )


def back(catch, survivors, m):
    return brentq(lambda f: survivors * np.exp(f + m) * share(f, m) - catch, 1e-12, 30, xtol=1e-15)


def vpa(catch, m, last_f, oldest, ratio=1.0, by_numbers=False, projected=False):
    """The last age is a plus group, and `last_f` covers the ages below the oldest true one."""
    years, ages = catch.shape
    n, f = np.zeros((2, years, ages))
    for y in reversed(range(years)):
        for a in range(ages):
            if a >= ages - 2:
                f[y, a] = ratio * np.average(f[y, oldest], weights=n[y, oldest] if by_numbers else None)
            else:
                f[y, a] = last_f[a] if y == years - 1 else back(catch[y, a], n[y + 1, a + 1], m[a])
            n[y, a] = catch[y, a] / share(f[y, a], m[a])
    for y in range(1, years) if projected else []:
        n[y, -1] = (n[y - 1] * np.exp(-f[y - 1] - m))[-2:].sum()
        f[y, -1] = brentq(lambda x, y=y: n[y, -1] * share(x, m[-1]) - catch[y, -1], 1e-12, 10, xtol=1e-15)
    return n, f


def stock_of(index, n, f, m):
    left = n[-1] * np.exp(-f[-1] - m)
    n, f = np.vstack([n, [np.nan, *left[:-2], left[-2:].sum()]]), np.vstack([f, f[-1]])
    weight = np.ones(len(m)) if index.per_fish is None else index.per_fish
    alive = n * seen(f + m, index.start, index.end) * weight
    return sum(alive[: len(index.values), a] for a in index.ages if weight[a] > 0)


def residuals(index, stock, weights, power):
    kept = np.isfinite(index.values * stock) & (weights[: len(stock)] > 0)
    values, stock, weights = index.values[kept], stock[kept], weights[: len(kept)][kept]
    if power == 0:
        errors = np.log(values / stock)
        return np.sqrt(weights) * (errors - np.average(errors, weights=weights))
    values, stock = (values / np.average(values, weights=weights)) ** power, stock**power
    return np.sqrt(weights) * (values - stock * (weights @ (values * stock)) / (weights @ stock**2))


def adapt(catch, m, indices, oldest, year_weights, weights=None, power=0, ties=None, **conventions):
    """`ties` maps an age to (another age, a ratio). The result is N, F and the weighted residuals."""
    ties, free = ties or {}, catch.shape[1] - 2
    own = [a for a in range(free) if a not in ties]

    def cohorts(log_f):
        f = dict(zip(own, np.exp(log_f), strict=True))
        last_f = [f[a] if a in f else ties[a][1] * f[ties[a][0]] for a in range(free)]
        return vpa(catch, m, last_f, oldest, **conventions)

    def errors(log_f):
        n, f = cohorts(log_f)
        parts = [residuals(index, stock_of(index, n, f, m), year_weights, power) for index in indices]
        return np.concatenate(
            [np.sqrt(w) * part for w, part in zip(weights or [1] * len(parts), parts, strict=True)]
        )

    best = least_squares(errors, np.full(len(own), -1.0), jac="3-point", xtol=1e-12, ftol=1e-14, gtol=1e-12)
    return *cohorts(best.x), best.fun


def separable(catch, m, reference, terminal_f, oldest_selectivity):
    """Selectivity at the true ages in `catch`, from Pope and Shepherd's equations."""
    years, ages = catch.shape
    others = [a for a in range(ages - 1) if a != reference]

    def pattern(x):
        s = np.ones(ages)
        s[others], s[-1] = np.exp(x[years - 1 :]), oldest_selectivity
        return s

    def sums(x):
        f = np.outer([*np.exp(x[: years - 1]), terminal_f], pattern(x))
        n = catch / share(f, m)
        errors = np.log(n[1:, 1:] / (n * np.exp(-f - m))[:-1, :-1])
        return [*errors.sum(axis=1), *errors.sum(axis=0)[1:]]

    return pattern(fsolve(sums, np.full(years + ages - 3, -0.5), xtol=1e-12))


def laurec_shepherd(catch, m, indices, oldest, year_weights, weights, shrinkage=None):
    """By substitution, for fleets that fish all year. `shrinkage` is a standard error and its years."""
    last_f, w = np.full(catch.shape[1] - 2, 0.5), year_weights[:-1]
    count = w.sum() ** 2 / (w @ w)
    for _ in range(3000):
        n, f = vpa(catch, m, last_f, oldest)
        better = []
        for a in range(len(last_f)):
            estimates = (
                [(np.log(f[-1 - shrinkage[1] : -1, a].mean()), shrinkage[0] ** -2)] if shrinkage else []
            )
            for index, weight in zip(indices, weights, strict=True):
                if index.ages == [a]:
                    log_q = np.log(index.values * f[:, a] / catch[:, a])[:-1]
                    variance = np.cov(log_q, aweights=w) * (1 + 1 / count)
                    raised = np.average(log_q, weights=w) + np.log(catch[-1, a] / index.values[-1])
                    estimates.append((raised, weight / variance))
            values, precisions = np.transpose(estimates)
            better.append(np.exp(np.average(values, weights=precisions)))
        if np.abs(np.log(better / last_f)).max() < 1e-10:
            return n, f
        last_f = np.array(better)
    raise AssertionError("no convergence")


def xsa(catch, m, indices, oldest, tau, plateau, power_age, se=0.5, min_se=0.3):
    """N at the true ages, by substitution. Shrinkage is over five years, and every index has every year."""
    years, ages = len(catch), catch.shape[1] - 1
    ends = [(y, ages - 1) for y in range(years)] + [(years - 1, a) for a in range(ages - 1)]
    n = np.zeros((years + 1, ages + 1))
    for y, a in ends:
        n[y + 1, a + 1] = catch[y, a]
    for iteration in range(5000):
        for y in reversed(range(years)):
            n[y, :ages] = n[y + 1, 1:] * np.exp(m[:ages]) + catch[y, :ages] * np.exp(m[:ages] / 2)
        z = np.log(n[:-1, :-1] / n[1:, 1:])
        f, guesses = z - m[:ages], {}
        for index in indices:
            (a,) = index.ages
            u, log_n = np.log(index.values / seen(z[:, a], index.start, index.end)), np.log(n[:-1, a])
            if a <= power_age and iteration > 20:
                slope, intercept = np.polyfit(log_n, u, 1, w=np.sqrt(tau))
                guess, spread = (u - intercept) / slope, (u - np.average(u, weights=tau)) ** 2
                variance = (
                    tau
                    @ (guess - log_n) ** 2
                    / (tau.sum() - 2)
                    * (1 + 1 / tau.sum() + spread / (tau @ spread))
                )
            else:
                if a <= plateau:
                    guesses[index.fleet] = np.average(u - log_n, weights=tau)
                guess = u - guesses[index.fleet]
                variance = np.full(years, tau @ (guess - log_n) ** 2 / (tau.sum() - 1) * (1 + 1 / tau.sum()))
            for y in range(years):
                since = [(y + i, a + i) for i in range(min(years - y, ages - a))]
                weight = tau[y] / max(variance[y], min_se**2) / np.exp(sum(f[cell] for cell in since))
                guesses.setdefault(since[-1], []).append((guess[y] - sum(z[cell] for cell in since), weight))
        before = n.copy()
        for y, a in ends:
            mean_f = f[y, oldest].mean() if a == ages - 1 else f[-6:-1, a].mean()
            own = [
                *guesses.get((y, a), []),
                (np.log(catch[y, a] / share(mean_f, m[a])) - mean_f - m[a], se**-2),
            ]
            if a <= power_age and iteration > 20:
                log_n = np.log(before[:-1, a + 1])
                mean = np.average(log_n, weights=tau)
                own.append((mean, (tau.sum() - 1) / (tau @ (log_n - mean) ** 2)))
            values, weights = np.transpose(own)
            n[y + 1, a + 1] = np.exp(np.average(values, weights=weights))
        if iteration > 22 and np.allclose(n, before, rtol=1e-10, atol=0):
            return n[:-1, :-1]
    raise AssertionError("no convergence")

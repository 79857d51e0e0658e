"""One replicate of the closed loop on an artificial stock, written plainly from the equations.

It shares only its uniform draws with the package. Roots come from SciPy, Laurec-Shepherd is the textbook
substitution on raised Fs, and ADAPT is SciPy's least squares with numerical derivatives.
"""

from math import exp, expm1, log1p

import numpy as np
from scipy.optimize import brentq, least_squares
from scipy.stats import norm, truncnorm


def root(function, low, high):
    return brentq(function, low, high, xtol=1e-15, rtol=1e-14)


def baranov(n, f, m):
    return n * f / (f + m) * (1 - np.exp(-f - m))


def advance(n, f, m, recruits):
    left = n * np.exp(-f - m)
    return np.array([recruits, *left[:-2], left[-2] + left[-1]])


def f_from_survivors(catch, survivors, m):
    ratio, m = float(catch / survivors), float(m)
    return root(lambda f: f / (f + m) * expm1(f + m) - ratio, 0, log1p(ratio))  # the root if M were 0


def vpa(catch, m, last_f, oldest):
    """`last_f` has every age but the last two, whose F is the mean over `oldest`."""
    n, f = np.zeros_like(catch), np.zeros_like(catch)
    f[-1, :-2] = last_f
    for y in reversed(range(len(catch))):
        if y < len(catch) - 1:
            f[y, :-2] = [f_from_survivors(catch[y, a], n[y + 1, a + 1], m[a]) for a in range(len(last_f))]
        f[y, -2:] = f[y, oldest].mean()
        n[y] = catch[y] / baranov(1, f[y], m)
    return n, f


def laurec_shepherd(catch, fleet_catch, effort, m, oldest, last_f):
    """`fleet_catch` is [fleet, year, age] and `effort` [fleet, year, 1]."""
    for _ in range(5000):
        n, f = vpa(catch, m, last_f, oldest)
        log_q = np.log(f[:, :-1] * fleet_catch / catch[:, :-1] / effort)[:, :-1]
        variance = log_q.var(axis=1, ddof=1) * (1 + 1 / log_q.shape[1]) + 1e-20
        raised = np.exp(log_q.mean(axis=1)) * effort[:, -1] * catch[-1, :-1] / fleet_catch[:, -1]
        new = np.exp(np.average(np.log(raised), axis=0, weights=1 / variance))[:-1]
        if np.abs(new / last_f - 1).max() < 1e-10:
            return n, f
        last_f = new
    raise AssertionError("the reference did not converge")


def adapt(catch, fleet_catch, effort, m, oldest, last_f):
    def residuals(log_f):
        _, f = vpa(catch, m, np.exp(log_f), oldest)
        log_q = np.log(fleet_catch / effort / (catch / f)[:, :-1])
        return (log_q - log_q.mean(axis=1, keepdims=True)).ravel()

    best = least_squares(residuals, np.log(last_f), jac="3-point", xtol=1e-10, ftol=None, gtol=1e-9)
    return vpa(catch, m, np.exp(best.x), oldest)


def yield_per_recruit(f, m, weight):
    n = np.exp(-np.cumsum([0, *(f + m)[:-1]]))
    n[-1] /= 1 - np.exp(-f[-1] - m[-1])
    return (baranov(n, f, m) * weight).sum()


def first_fall(share, f, m, weight):
    """The first multiplier of `f` at which the yield curve's slope is `share` of that at the origin."""

    def slope(multiplier):
        return yield_per_recruit((multiplier + 1e-30j) * f, m, weight).imag * 1e30

    grid = np.geomspace(0.01, 20, 800) / f.max()
    after = next(i for i, x in enumerate(grid) if slope(x) < share * slope(0))
    return root(lambda x: slope(x) - share * slope(0), grid[after - 1], grid[after])


def advise(procedure, n, f, m, weight, fbar):
    """The TAC, the target over the reference F, and the believed multiplier."""
    reference = f[-3:].mean(axis=0)

    def catch_at(multiplier):
        return (baranov(n, multiplier * reference, m) * weight).sum()

    target = first_fall(0 if procedure.get("target") == "fmax" else 0.1, reference, m, weight)
    if procedure["rule"] == "fifty-percent":
        tac = catch_at(min((target + f[-1, fbar].mean() / reference[fbar].mean()) / 2, 2 * target))
    else:
        tac = procedure["lambda"] * catch_at(1) + (1 - procedure["lambda"]) * catch_at(target)
    return tac, target, root(lambda x: catch_at(x) - tac, 0, 100)


def run(scenario, errors, procedure, method, years, uniform, max_f=5.0):
    """`scenario` is parsed TOML, and `uniform(source, *shape)` gives this replicate's draws."""
    stock = scenario["stock"]
    m, weight, maturity, pattern = (np.array(stock[key], float) for key in ("m", "weight", "maturity", "f"))
    fbar, oldest = (slice(a - 1, b) for a, b in (stock["fbar"], scenario["assessment"]["oldest_f_ages"]))
    past, ages = len(stock["recruits"]), len(m)

    def noise(source, cv, *shape):
        return truncnorm.ppf(uniform(source, *shape), -1 / cv, np.inf, 1, cv) if cv else np.ones(shape)

    sd = scenario["recruitment"]["log_sd"]
    median = scenario["recruitment"]["mean"] * exp(-(sd**2) / 2)
    recruits = [*stock["recruits"], *(median * np.exp(norm.ppf(uniform("recruitment", years + 1), 0, sd)))]
    shares = [fleet["share"] for fleet in stock["fleet"]]
    effort_cvs = errors.get("effort_cv", [0] * len(shares))
    size = past + years
    catch_noise = noise("catch", errors.get("catch_cv"), size, ages)
    weight_noise = noise("weight", errors.get("weight_cv"), size, ages)
    recruit_noise = noise("recruit index", errors.get("recruitment_cv"), years + 1)
    fleet_noise = np.array(
        [noise(f"cpue {i}", errors.get("cpue_cv"), size, ages) for i in range(len(shares))]
    )
    effort_noise = np.array([noise(f"effort {i}", cv, size, 1) for i, cv in enumerate(effort_cvs)])

    def effort_to_take(tac, n, weight):
        def excess(effort):
            return (baranov(n, effort * pattern, m) * weight).sum() - tac

        ceiling = max_f / pattern.max()
        return ceiling if excess(ceiling) < 0 else root(excess, 0, ceiling)

    n, catches, efforts, rows = np.array(stock["numbers"], float), [], [], []
    last_f, advice = np.full(ages - 2, 0.5), None
    for y in range(size):
        observed_weights = scenario["fishery"]["tac_weights"] == "observed"
        tac_weight = weight * weight_noise[y - 1] if observed_weights else weight
        efforts.append(effort_to_take(advice[0], n, tac_weight) if advice else 1.0)
        f = efforts[-1] * pattern
        catches.append(baranov(n, f, m))
        if y >= past - 1:
            seen = slice(y + 1)
            fleet_catch = (np.multiply.outer(shares, catches) * fleet_noise[:, seen])[:, :, :-1]
            effort = np.array(efforts)[:, None] * effort_noise[:, seen]
            tune = adapt if method == "adapt" else laurec_shepherd
            n_hat, f_hat = tune(catches * catch_noise[seen], fleet_catch, effort, m, oldest, last_f)
            last_f, weight_hat = f_hat[-1, :-2], weight * weight_noise[y]
            if advice:
                rows.append(
                    dict(
                        zip(("tac", "target_ratio", "mu_believed"), advice, strict=True),
                        catch=catches[-1] @ tac_weight,
                        ssb=n @ (weight * maturity),
                        fbar=f[fbar].mean(),
                        recruits=n[0],
                        mu=efforts[-1] / efforts[-2],
                        ssb_estimated=n_hat[-1] @ (weight_hat * maturity),
                        fbar_estimated=f_hat[-1, fbar].mean(),
                    )
                )
            observed = errors["recruitment"] == "observed"
            coming = recruits[y + 1] * recruit_noise[y + 1 - past] if observed else n_hat[:, 0].mean()
            advice = advise(procedure, advance(n_hat[-1], f_hat[-1], m, coming), f_hat, m, weight_hat, fbar)
        n = advance(n, f, m, recruits[y + 1])
    return rows

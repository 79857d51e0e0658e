"""Stocks simulated from SAM's own model, and a plain second implementation of its joint density."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from helpers import rows

FIRST_YEAR, M = 1991, 0.2
SD_F, RHO, SD_RECRUITS, SD_SURVIVAL, SD_CATCH, SD_INDEX = 0.12, 0.8, 0.35, 0.15, 0.2, 0.3
Q = 0.01


class Simulated(NamedTuple):
    """The truth, with one year past the data."""

    n: np.ndarray
    f: np.ndarray
    weight: np.ndarray
    maturity: np.ndarray

    @property
    def ssb(self):
        return self.n @ (self.weight * self.maturity)


def write_table(path, values, years, ages):
    values = np.broadcast_to(values, (years, ages))
    path.write_text(f"Test\n1 2\n{FIRST_YEAR} {FIRST_YEAR + years - 1}\n1 {ages}\n1\n{rows(values)}")


def fleet_text(name, index, timing, ages=None):
    ages, last = ages or f"1 {index.shape[1]}", FIRST_YEAR + len(index) - 1
    values = rows(np.column_stack([np.ones(len(index)), np.nan_to_num(index, nan=-1)]))
    return f"{name}\n{FIRST_YEAR} {last}\n1 1 {timing} {timing}\n{ages}\n{values}"


def write_stock(folder: Path, seed, years=30, ages=6, ahead=False):
    """Write a stock of SAM's default model, with a spring and an autumn survey, and return its truth."""
    rng, states = np.random.default_rng(seed), np.minimum(np.arange(ages), ages - 2)
    root = SD_F * np.linalg.cholesky(RHO ** np.abs(np.subtract.outer(*[np.arange(ages - 1)] * 2)))
    steps = np.vstack([np.zeros(ages - 1), rng.normal(size=(years, ages - 1)) @ root.T])
    f = (0.45 * np.array([0.2, 0.6, *[1] * (ages - 3)]) * np.exp(np.cumsum(steps, axis=0)))[:, states]
    z, n = f + M, [50_000 * np.exp(-np.cumsum([0, *(f[0] + M)[:-1]]))]
    for y in range(years):
        left = n[-1] * np.exp(-z[y])
        errors = rng.normal(0, [SD_RECRUITS, *[SD_SURVIVAL] * (ages - 1)])
        n.append(np.array([n[-1][0], *left[:-2], left[-2:].sum()]) * np.exp(errors))
    n, weight = np.array(n), 4 * (1 - np.exp(-0.35 * np.arange(1, ages + 1))) ** 3
    maturity = np.minimum(np.arange(ages) / 2, 1)

    catch = (n * f / z * -np.expm1(-z) * rng.lognormal(0, SD_CATCH, n.shape))[:-1]
    for name, values in {"cn": catch, "cw": weight}.items():
        write_table(folder / f"{name}.dat", values, years, ages)
    for name, values in {"sw": weight, "mo": maturity, "nm": M, "pf": 0.0, "pm": 0.0}.items():
        write_table(folder / f"{name}.dat", values, years + 1, ages)
    spring, autumn = (Q * n * np.exp(-x * z) * rng.lognormal(0, SD_INDEX, n.shape) for x in (0.1, 0.8))
    fleets = fleet_text("Spring", spring[: years + ahead, :-1], 0.1), fleet_text("Autumn", autumn[:-1], 0.8)
    (folder / "survey.dat").write_text("Test\n102\n" + "".join(fleets))
    return Simulated(n, f, weight, maturity)


def normal(errors, covariance):
    """Minus the log density. `errors` is [point, value], and `covariance` may have a point axis too."""
    solved = np.linalg.solve(covariance, errors[..., None])[..., 0]
    return (
        errors.shape[-1] * np.log(2 * np.pi) + np.linalg.slogdet(covariance)[1] + (errors * solved).sum(-1)
    ) / 2


def plain_joint(states, cfg, p, data):
    """J and G for states [point, year, state], from model.cfg's entries and SAM's vectors of parameters."""
    ages = len(cfg["keyVarLogN"])
    m, w, c, mature, pf, pm = (data[x] for x in ("m", "w", "c", "mature", "pf", "pm"))
    log_n, log_f, key = states[..., :ages], states[..., ages:], np.array(cfg["keyLogFsta"][0])
    n, f = np.exp(log_n), np.where(key >= 0, np.exp(log_f[..., key]), 0.0)
    z, size, years = f + m, log_f.shape[-1], states.shape[1]
    ssb = (n * mature * w * np.exp(-pf * f - pm * m)).sum(-1)

    sd_f = np.exp([p["logSdLogFsta"][cfg["keyVarF"][0][list(key).index(i)]] for i in range(size)])
    apart, rho = np.abs(np.subtract.outer(range(size), range(size))), np.tanh(p.get("itrans_rho", [0])[0])
    correlation = [apart == 0, np.where(apart, rho, 1), rho**apart][cfg["corFlag"]]
    total, omitted = normal(np.diff(log_f, axis=1), np.outer(sd_f, sd_f) * correlation).sum(-1), 0.0

    r, sd_n = p.get("rec_pars"), np.exp(p["logSdLogN"])[cfg["keyVarLogN"]]
    for y in range(1, years):
        s, left = ssb[:, max(y - cfg["minAge"], 0)], n[:, y - 1] * np.exp(-z[:, y - 1])
        code, period = (
            cfg["stockRecruitmentModelCode"],
            sum(x < FIRST_YEAR + y for x in cfg["constRecBreaks"]),
        )
        recruits = {
            0: lambda: log_n[:, y - 1, 0],  # noqa: B023
            1: lambda: r[0] + np.log(s) - np.exp(r[1]) * s,  # noqa: B023
            2: lambda: r[0] + np.log(s / (1 + np.exp(r[1]) * s)),  # noqa: B023
            3: lambda: np.full(len(s), r[period]),  # noqa: B023
            61: lambda: r[0] - r[1] + np.log(np.minimum(s, np.exp(r[1]))),  # noqa: B023
        }[code]()
        left[:, -2] += left[:, -1] * cfg["maxAgePlusGroup"][0]
        total += normal(log_n[:, y] - np.column_stack([recruits, np.log(left[:, :-1])]), np.diag(sd_n**2))

    for fleet, (values, timing) in enumerate(data["fleets"]):

        def value(name, table, age, fleet=fleet):
            return p[name][cfg[table][fleet][age]] if cfg[table][fleet][age] >= 0 else 0.0

        treat, own = cfg["keyBiomassTreat"][fleet], range(values.shape[1])
        for y, row in enumerate(values):
            alive, predicted, sds = n[:, y] * np.exp(-timing * z[:, y]), [], []
            for a in own:
                log_q, power = value("logFpar", "keyLogFpar", a), np.exp(value("logQpow", "keyQpow", a))
                if fleet == 0:
                    scaled = dict(zip(cfg["keyScaledYears"], cfg["keyParScaledYA"], strict=True)).get(
                        FIRST_YEAR + y
                    )
                    share = np.maximum(f[:, y, a], 1e-300) / z[:, y, a] * -np.expm1(-z[:, y, a])
                    fit = np.log(n[:, y, a] * share) - (
                        p["logScale"][scaled[a]] if scaled and scaled[a] >= 0 else 0
                    )
                elif treat == 5:
                    fit = log_q + np.log((alive * w).sum(-1))
                elif treat == 2:
                    fishable = f[:, y] / f[:, y].sum(-1, keepdims=True) * n[:, y] * np.exp(-z[:, y] / 2) * c
                    fit = log_q + power * np.log(fishable.sum(-1))
                else:
                    pooled = cfg["maxAgePlusGroup"][fleet] and a == own[-1]
                    fit = log_q + power * np.log(
                        ssb[:, y] if treat == 0 else alive[:, a : None if pooled else a + 1].sum(-1)
                    )
                sigma, place = (
                    np.exp(value("logSdLogObs", "keyVarObs", a)),
                    (fleet + 1, FIRST_YEAR + y, a + 1),
                )
                extras = [x[3] for x in cfg["keyXtraSd"] if tuple(x[:3]) == place]
                if weight := data["weights"].get(place):
                    sigma = np.sqrt(weight) if cfg["fixVarToWeight"][fleet] else sigma / np.sqrt(weight)
                elif extras:
                    sigma *= np.exp(p["logXtraSd"][extras[0]])
                elif treat < 0 and cfg["predVarObsLink"][fleet][a] >= 0 and (fleet or key[a] >= 0):
                    beta = np.exp(value("predVarObs", "predVarObsLink", a))
                    sigma = np.sqrt(np.log1p(sigma * np.exp((beta - 1) * fit)))
                    omitted += 0.0 if row[a] > 0 else np.log(sigma)
                predicted.append(fit)
                sds.append(sigma * np.ones(len(fit)))
            correlation, seen = np.eye(len(own)), (row > 0) & ((key >= 0) if fleet == 0 else True)
            if cfg["obsCorStruct"][fleet] == "AR":
                along = np.cumsum([0, *(np.exp(value("transfIRARdist", "keyCorObs", a)) for a in own[:-1])])
                correlation = 0.5 ** np.abs(np.subtract.outer(along, along))
            sd = np.column_stack(sds)[:, seen]
            covariance = sd[:, :, None] * sd[:, None, :] * correlation[np.ix_(seen, seen)]
            total += normal(np.log(row[seen]) - np.column_stack(predicted)[:, seen], covariance)
    return total + omitted, omitted * np.ones(len(states))


def plain_likelihood(mode, cfg, p, data, step=1e-3):
    """The Laplace approximation about `mode`, [year, state], and J's largest slope there, by differences."""
    size, (i, j) = mode.size, np.triu_indices(mode.size)
    unit = step * np.eye(size)
    near = np.abs(i // mode.shape[1] - j // mode.shape[1]) <= 1  # no term spans more than two years
    i, j = i[near], j[near]

    def joint(moves):
        return plain_joint(mode + moves.reshape(-1, *mode.shape), cfg, p, data)

    (centre,), (omitted,) = joint(np.zeros(size))
    up, down, hessian = joint(unit)[0], joint(-unit)[0], np.zeros((size, size))
    alone = up + down - 2 * centre
    together = joint(unit[i] + unit[j])[0] + joint(-unit[i] - unit[j])[0] - 2 * centre
    hessian[i, j] = hessian[j, i] = (together - alone[i] - alone[j]) / (2 * step**2)
    nll = centre - omitted + (np.linalg.slogdet(hessian)[1] - size * np.log(2 * np.pi)) / 2
    return nll, np.abs(up - down).max() / (2 * step)

"""The Kalman filter and smoother, one series at a time, so that gaps need no special case."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seqspace.smoothing.censoring import Factor, matching

Cell = tuple[int, int]
"""A date and a series."""

# A forecast this sure, beside the series' own variance, is an identity blurred by rounding.
_SINGULAR = 1e-11


class Singular(Exception):
    """The series of its `Cell` follows exactly from what was observed before it."""


@dataclass(frozen=True)
class System:
    """x[t+1] = drift[t] + motion[t] x[t] + impact[t] e[t], from x[0] ~ N(mean, covariance).

    motion [dates − 1, n, n], impact [dates − 1, n, shocks], loadings [dates, series, n].
    gaps [dates, series]: what loadings @ x is observed to be, with this `noise` [series] in
    variance. A gap is NaN if not observed, and only an upper limit where `censored`.
    """

    mean: np.ndarray
    covariance: np.ndarray
    drift: np.ndarray
    motion: np.ndarray
    impact: np.ndarray
    loadings: np.ndarray
    gaps: np.ndarray
    noise: np.ndarray
    censored: np.ndarray


class Smoothed(NamedTuple):
    """Means and variances, given all the data.

    states [dates, n], covariances [dates, n, n]; shocks and shock_variances [dates − 1, shocks].
    surprises [dates, series]: forecast errors in their standard deviations.
    factors: those that were used. matched: those that the result calls for.
    """

    log_likelihood: float
    states: np.ndarray
    covariances: np.ndarray
    shocks: np.ndarray
    shock_variances: np.ndarray
    surprises: np.ndarray
    factors: dict[Cell, Factor]
    matched: dict[Cell, Factor]


class _Update(NamedTuple):
    """With z the loadings and P the covariance so far: `gain` is P z, and the mean moves by
    gain · pull and P by −gain gainᵀ · weight. The series had this `mean`, less its gap."""

    series: int
    gain: np.ndarray
    pull: float
    weight: float
    mean: float
    variance: float


def smoothed(system: System, factors: Mapping[Cell, Factor]) -> Smoothed:
    """A censored cell with no factor gets the one that its forecast calls for."""
    used = dict(factors)
    log_likelihood, covariances, updates, surprises = _filtered(system, used)
    dates, size = len(updates), len(system.mean)
    r, spread, matched = np.zeros(size), np.zeros((size, size)), {}
    pulls, spreads = np.empty((dates, size)), np.empty((dates, size, size))
    for t in reversed(range(dates)):
        for j, gain, pull, weight, mean, variance in reversed(updates[t]):
            z, felt = system.loadings[t, j], spread @ gain
            r = r + z * (pull - weight * (gain @ r))
            half = np.outer(z, weight * ((1 + weight * (gain @ felt)) / 2 * z - felt))
            spread = spread + half + half.T
            if factor := used.get((t, j)):
                left = max(variance - gain @ spread @ gain, _SINGULAR * variance)
                others = factor.removed(mean + gain @ r, left)
                matched[t, j], log_chance = matching(*others)
                log_likelihood += log_chance - factor.log_mass(*others)
        pulls[t], spreads[t] = r, spread
        if t:
            motion = system.motion[t - 1]
            r, spread = r @ motion, motion.T @ spread @ motion

    shocks = np.einsum("tn,tnk->tk", pulls[1:], system.impact)
    pushes = system.drift + np.einsum("tnk,tk->tn", system.impact, shocks)
    states = [system.mean + system.covariance @ r]
    for motion, push in zip(system.motion, pushes, strict=True):
        states.append(motion @ states[-1] + push)
    return Smoothed(
        log_likelihood, np.array(states), covariances - covariances @ spreads @ covariances, shocks,
        1 - (spreads[1:] @ system.impact * system.impact).sum(1), surprises, used, matched,
    )  # fmt: skip


def _filtered(
    system: System, factors: dict[Cell, Factor]
) -> tuple[float, np.ndarray, list[list[_Update]], np.ndarray]:
    """The log-likelihood, each date's covariance before its data, its updates and surprises."""
    state, covariance, total = system.mean, system.covariance, 0.0
    news = system.impact @ system.impact.swapaxes(1, 2)
    usual = (system.loadings @ system.covariance * system.loadings).sum(2).tolist()
    order = np.argsort(system.censored, axis=1, kind="stable").tolist()
    gaps, censored, noise = system.gaps.tolist(), system.censored.tolist(), system.noise.tolist()
    covariances, updates, surprises = [], list[list[_Update]](), np.zeros(system.gaps.shape)
    for t, series in enumerate(order):
        if t:
            motion = system.motion[t - 1]
            state = motion @ state + system.drift[t - 1]
            covariance = motion @ covariance @ motion.T + news[t - 1]
            covariance = (covariance + covariance.T) / 2
        covariances.append(covariance)
        updates.append([])
        for j in series:
            if math.isnan(gaps[t][j]):
                continue
            z = system.loadings[t, j]
            gain = covariance @ z
            mean = float(z @ state) - gaps[t][j]
            variance = float(z @ gain) + (0 if censored[t][j] else noise[j])
            if not variance > (0 if noise[j] and not censored[t][j] else _SINGULAR * usual[t][j]):
                raise Singular(t, j)
            if censored[t][j]:
                factor = factors.get((t, j)) or matching(mean, variance)[0]
                factors[t, j], scale = factor, 1 + factor.precision * variance
                pull = (factor.shift - factor.precision * mean) / scale
                weight = factor.precision / scale
                total += factor.log_mass(mean, variance)
            else:
                pull, weight = -mean / variance, 1 / variance
                total -= (math.log(2 * math.pi * variance) - mean * pull) / 2
            state = state + pull * gain
            covariance = covariance - gain[:, None] * (weight * gain)
            surprises[t, j] = pull * math.sqrt(variance)
            updates[t].append(_Update(j, gain, pull, weight, mean, variance))
    return total, np.array(covariances), updates, surprises

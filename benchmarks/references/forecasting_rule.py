"""The classic Krusell-Smith algorithm for `den-haan`, in NumPy and with no code from seqspace.

Households forecast log K′ = a + b log K in each regime. Their policy is solved by EGM on a grid of
(K, k), a histogram is simulated under it, and the rule is fitted again until it forecasts itself.
Arrays are indexed [regime, employed, K, k].
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import root

BURN_IN = 1000


@dataclass(frozen=True)
class Classic:
    """rule: (a, b) by regime [2, 2]. K: the path under the last policy [periods].
    simulate: that policy's K along other regimes."""

    rule: np.ndarray
    K: np.ndarray
    simulate: Callable[[np.ndarray], np.ndarray]


def job_transitions(c: Any) -> np.ndarray:
    """The chance of employment tomorrow given today's [regime, next regime, employed, next]."""
    u, stay = np.array(c.unemployment), np.array(c.stay_unemployed)
    jobless = np.stack([stay, (u - u[:, None] * stay) / (1 - u[:, None])], -1)
    return np.stack([jobless, 1 - jobless], -1)


class _Solver:
    def __init__(self, c: Any, *, K: float, top: float, points: int) -> None:
        self.c, self.jobs = c, job_transitions(c)
        bad, good = c.regime_stay
        self.regimes = np.array([[bad, 1 - bad], [1 - good, good]])
        self.k = np.geomspace(0.25, top + 0.25, points) - 0.25
        self.k[0] = 0
        # Policies are smooth in K, so a cubic through four Chebyshev points carries them.
        self.K = K * np.exp(0.15 * np.cos(np.pi * np.arange(0.5, 4) / 4))
        self.centre = K
        self.cubic = np.linalg.inv(np.vander(self.K / K - 1, 4))
        self.cash = self.budget(self.K)[1]
        self.consumption = np.minimum(self.cash, self.cash[..., :1] + (1 - c.beta) * self.k)

    def budget(self, K: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gross return [regime, 1, K, 1] and cash [regime, employed, K, k]."""
        c = self.c
        A, u = np.array(c.productivity)[:, None], np.array(c.unemployment)[:, None]
        intensity = K / (c.hours * (1 - u))
        R = (1 - c.delta + c.alpha * A * intensity ** (c.alpha - 1))[:, None, :, None]
        w = (1 - c.alpha) * A * intensity**c.alpha
        tax = c.benefit * u / (c.hours * (1 - u))
        income = np.stack([c.benefit * w, (1 - tax) * c.hours * w], 1)
        return R, R * self.k + income[..., None]

    def solve_households(self, rule: np.ndarray, tolerance: float) -> None:
        c = self.c
        forecast = np.exp(rule[:, :1] + rule[:, 1:] * np.log(self.K))
        powers = np.vander(forecast.ravel() / self.centre - 1, 4)
        weights = (powers @ self.cubic).reshape(2, 1, 1, 4, 4)
        returns = np.stack([self.budget(K)[0] for K in forecast])
        chances = (self.regimes[..., None, None] * self.jobs).transpose(0, 2, 1, 3).reshape(2, 2, 4)
        cash = self.cash.reshape(-1, len(self.k))
        for _ in range(20000):
            value = returns * (weights @ self.consumption) ** -c.gamma
            planned = (c.beta * chances @ value.reshape(2, 4, -1)) ** (-1 / c.gamma)
            new = self.consume(cash, planned.reshape(cash.shape)).reshape(self.cash.shape)
            change, self.consumption = np.abs(new / self.consumption - 1).max(), new
            if change < tolerance:
                return
        raise RuntimeError("the households' policy did not converge")

    def consume(self, cash: np.ndarray, planned: np.ndarray) -> np.ndarray:
        """Consumption [rows, k]. The rows are laid end to end, so that one call reads them all."""
        needed, far = planned + self.k, 2 * self.k[-1]
        slope = (planned[:, -1] - planned[:, -2]) / (needed[:, -1] - needed[:, -2])
        planned[:, -1] += slope * (far - needed[:, -1])
        needed[:, -1] = far
        offset = 2 * far * np.arange(len(cash))[:, None]
        at = np.maximum(cash, needed[:, :1]) + offset
        return np.minimum(np.interp(at, (needed + offset).ravel(), planned.ravel()), cash)

    def simulate(self, regimes: np.ndarray, wealth: np.ndarray) -> np.ndarray:
        """K along `regimes`, from masses [k] in the first period."""
        k, points, u = self.k, len(self.k), self.c.unemployment[regimes[0]]
        savings = (self.cubic @ (self.cash - self.consumption)).swapaxes(1, 2).reshape(2, 4, -1)
        mass, held = np.outer([u, 1 - u], wealth).ravel(), np.tile(k, 2)
        # The last point lies just inside the last cell.
        index, rows = (
            np.minimum(np.arange(points), points - 1 - 1e-9),
            np.repeat([0, points], points),
        )
        path, jobs = [], self.jobs.swapaxes(2, 3)
        for regime, following in pairwise([*regimes.tolist(), regimes[-1]]):
            path.append(float(mass @ held))
            x = path[-1] / self.centre - 1
            position = np.interp(np.dot((x**3, x**2, x, 1.0), savings[regime]), k, index)
            lower = position.astype(int)
            upper = mass * (position - lower)
            lower += rows
            moved = np.bincount(lower, mass - upper, 2 * points)
            moved[1:] += np.bincount(lower, upper, 2 * points)[:-1]
            mass = (jobs[regime, following] @ moved.reshape(2, points)).ravel()
        return np.array(path)


def fit_rule(K: np.ndarray, regimes: np.ndarray) -> np.ndarray:
    """(a, b) by regime [2, 2], by least squares on a path after its burn-in."""
    today, tomorrow, regime = np.log(K[BURN_IN:-1]), np.log(K[BURN_IN + 1 :]), regimes[BURN_IN:-1]
    return np.stack(
        [np.polyfit(today[regime == z], tomorrow[regime == z], 1)[::-1] for z in (0, 1)]
    )


def follow_rule(rule: np.ndarray, regimes: np.ndarray, *, start: float) -> np.ndarray:
    """The path of K that `rule` alone gives, never corrected by a distribution."""
    path = [np.log(start)]
    for a, b in rule[regimes[:-1]]:
        path.append(a + b * path[-1])
    return np.exp(path)


def solve_classic(
    c: Any,
    regimes: np.ndarray,
    *,
    grid: np.ndarray,
    wealth: np.ndarray,
    points: int = 1000,
    tolerance: float = 2e-7,
) -> Classic:
    """Solve calibration `c` on a path of regimes, which starts with masses `wealth` on `grid`.

    It stops when the forecasts of log K′ move by less than `tolerance`.
    """
    K = float(wealth @ grid)
    solver = _Solver(c, K=K, top=grid[-1], points=points)
    position = np.interp(grid, solver.k, np.arange(points))
    start = wealth @ np.maximum(1 - np.abs(position[:, None] - np.arange(points)), 0)
    # The unknowns are each regime's forecasts at two levels of K, which are on one scale.
    levels = np.array([[1, 1], np.log(K) + np.array([-0.03, 0.03])])
    paths = []

    def refit(forecasts: np.ndarray) -> np.ndarray:
        solver.solve_households(forecasts @ np.linalg.inv(levels), tolerance / 200)
        paths.append(solver.simulate(regimes, start))
        return fit_rule(paths[-1], regimes) @ levels - forecasts

    guess = np.array([[0.04 * np.log(K), 0.96]] * 2) @ levels
    options = {
        "fatol": tolerance,
        "maxiter": 100,
        "line_search": None,
        "jac_options": {"alpha": 0.3},
    }
    found = root(refit, guess, method="broyden1", options=options)
    if not found.success:
        raise RuntimeError("the forecasting rule did not converge")
    rule = found.x @ np.linalg.inv(levels)
    return Classic(rule, paths[-1], lambda others: solver.simulate(others, start))

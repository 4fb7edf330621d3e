"""The `retirement` economy at constant prices, by value iteration on a very fine grid.

Households pick the best grid point outright: no Euler equation, no interpolation and no code from
the product. Because saving never falls with cash, the search can be bisected.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

Array = NDArray[Any]


def utility(c: Array, gamma: float) -> Array:
    return np.log(c) if gamma == 1 else (c ** (1 - gamma) - 1) / (1 - gamma)


def best_saving(cash: Array, grid: Array, worth: Array, gamma: float) -> Array:
    """The index into `grid` that maximises u(cash − grid) + worth, for each rising `cash`."""
    affordable = np.searchsorted(grid, cash) - 1
    span = 1 << len(cash).bit_length()
    best = np.append(0, np.full(span, len(grid) - 1))
    for stride in (span >> power for power in range(1, span.bit_length())):
        at = np.arange(stride, len(cash) + 1, 2 * stride)
        low = best[at - stride]
        counts = np.minimum(best[at + stride], affordable[at - 1]) - low + 1
        starts = counts.cumsum() - counts
        tried = np.arange(counts.sum()) + np.repeat(low - starts, counts)
        value = utility(np.repeat(cash[at - 1], counts) - grid[tried], gamma) + worth[tried]
        wins = value == np.repeat(np.maximum.reduceat(value, starts), counts)
        best[at] = np.maximum.reduceat(tried * wins, starts)
    return best[1 : len(cash) + 1]


@dataclass
class Households:
    """Their choices at the wage `w` and the gross return `R`, for a calibration as a mapping."""

    calibration: Mapping[str, Any]
    w: float
    R: float
    top: float
    points: int

    def __post_init__(self) -> None:
        c = self.calibration
        self.grid = 0.1 * np.expm1(np.linspace(0, np.log1p(self.top / 0.1), self.points))
        self.efficiency, self.mixing = np.array(c["efficiency"]), np.array(c["efficiency_matrix"])
        self.chooser = len(c["age_profile"]) - 1
        self.cohorts = self.chooser + 1 + c["retired_cohorts"]
        self.W: dict[int, Array] = {}
        self.V: dict[int, Array] = {}
        self.choices: dict[int, list[tuple[Array, Array | float]]] = {}
        bequest = utility(self.grid + c["bequest_shift"], c["bequest_curvature"])
        W = np.tile(c["bequest_weight"] * bequest, (len(self.efficiency), 1))
        for cohort in reversed(range(self.cohorts)):
            self.W[cohort] = W
            saving, _, V = self.solve(cohort, self.grid, works=cohort <= self.chooser)
            self.choices[cohort] = [(saving, 1.0)]
            if cohort == self.chooser:
                retiring, _, retired = self.solve(cohort, self.grid, works=False)
                working, scale = V - c["work_cost"], c["taste_scale"]
                self.work = expit((working - retired) / scale)
                V = scale * np.logaddexp(working / scale, retired / scale)
                self.choices[cohort] = [(saving, self.work), (retiring, 1 - self.work)]
            self.V[cohort], W = V, self.mixing @ V

    def solve(self, cohort: int, k: Array, *, works: bool) -> tuple[Array, Array, Array]:
        """The index of saving, consumption and value, each [efficiency, len(k)]."""
        c = self.calibration
        income = np.full_like(self.efficiency, c["home_income"])
        if works:
            income = self.w * c["age_profile"][cohort] * self.efficiency
        cash, worth = self.R * k + income[:, None], c["beta"] * self.W[cohort]
        rows = zip(cash, worth, strict=True)
        saving = np.array([best_saving(m, self.grid, W, c["gamma"]) for m, W in rows])
        consumption = cash - self.grid[saving]
        value = utility(consumption, c["gamma"]) + np.take_along_axis(worth, saving, 1)
        return saving, consumption, value

    def consumption(self, k: Array) -> Array:
        """[cohorts + 1, efficiency, len(k)]: the workers by age, then the retired by age."""
        workers = [self.solve(h, k, works=True)[1] for h in range(self.chooser + 1)]
        retired = [self.solve(h, k, works=False)[1] for h in range(self.chooser, self.cohorts)]
        return np.array(workers + retired)

    def supply(self) -> dict[str, float]:
        """K, L and participation, after following dynasties until their wealth settles."""
        mass = np.zeros((len(self.efficiency), self.points))
        mass[:, 0] = np.linalg.matrix_power(self.mixing, 10_000)[0] / self.cohorts
        units = mass[:, 0] @ self.efficiency
        before = np.inf
        for _ in range(1000):
            K = 0.0
            for cohort in range(self.cohorts):
                K += mass.sum(0) @ self.grid
                if cohort == self.chooser:
                    participation = (mass * self.work).sum(1) @ self.efficiency / units
                saved = np.zeros_like(mass)
                for saving, probability in self.choices[cohort]:
                    for level, moving in enumerate(mass * probability):
                        saved[level] += np.bincount(saving[level], moving, self.points)
                mass = self.mixing.T @ saved
            if abs(K - before) < 1e-10:
                *sure, optional = self.calibration["age_profile"]
                L = units * (sum(sure) + participation * optional)
                return {"K": float(K), "L": float(L), "participation": float(participation)}
            before = K
        raise RuntimeError("the wealth of dynasties does not settle at these prices")

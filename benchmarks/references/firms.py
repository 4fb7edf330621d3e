"""The steady state of `firms` against a classical solver on 1,000 points, and its goods market."""

from types import SimpleNamespace

import numpy as np
from scipy import sparse
from scipy.optimize import fsolve
from scipy.sparse.linalg import spsolve

import seqspace
from seqspace import Economy

POINTS = 1000


def rows(x: np.ndarray, known: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`np.interp`, row by row."""
    return np.array(
        [np.interp(*row) for row in zip(*np.broadcast_arrays(x, known, values), strict=True)]
    )


def histogram(choice: np.ndarray, grid: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """The stationary masses, summing to 1, of agents who draw lots for the nearest points."""
    place = np.interp(choice, grid, np.arange(POINTS))
    below = np.minimum(place.astype(int), POINTS - 2)
    odds = (place - below).ravel()
    cells = np.arange(choice.size)
    lower = (below + POINTS * np.arange(len(choice))[:, None]).ravel()
    move = sparse.coo_matrix(
        (np.r_[1 - odds, odds], (np.r_[cells, cells], np.r_[lower, lower + 1])),
        shape=(choice.size, choice.size),
    ) @ sparse.kron(matrix, sparse.identity(POINTS))
    # A vanishing rate of rebirth makes the balance equations regular.
    mass = spsolve(
        (sparse.identity(choice.size) * (1 + 1e-11) - move.T).tocsc(), np.ones(choice.size)
    )
    return (mass / mass.sum()).reshape(choice.shape)


def firms(c: SimpleNamespace, w: float, discount: float) -> dict[str, float]:
    """Time iteration, with the adjustment cost differentiated and inverted from a table."""
    k, z = np.geomspace(c.k_min, c.k_max, POINTS), np.array(c.z)[:, None]
    low, middle, high = c.z
    uncertain = (1 - c.stay_calm) / (2 - c.stay_calm - c.stay_uncertain)
    spread = np.array([high - middle, low - high, middle - low]) * 2 / (high - low)
    matrix = np.array(c.z_matrix) + uncertain * c.z_spread * spread

    table = np.sinh(np.linspace(np.arcsinh(-99), np.arcsinh(3000), 40_001)) / 100
    xi = c.adjust_down + (c.adjust_up - c.adjust_down) * (1 + np.tanh(200 * table)) / 2
    cost = xi / 2 * table**2
    slope = np.gradient(cost, table)
    rising = np.maximum.accumulate(slope)
    useful = slope > -1

    labour_share = 1 - c.alpha - c.zeta
    labour = (z * k**c.alpha * labour_share / w) ** (1 / (1 - labour_share))
    y = w * labour / labour_share
    spare = (y - w * labour - c.dividend_floor) / k - c.delta
    cap = np.interp(spare, (table + cost)[useful], table[useful])
    cap = np.maximum(cap, min(c.delta, 0.5 / c.adjust_down) * (c.k_min / k - 1))

    q = np.ones((3, 1)) * k**-0.2
    for _ in range(2000):
        free = rows(k, k / (1 + np.interp(q - 1, rising, table)), q)
        g = np.minimum(np.interp(free - 1, rising, table), cap)
        f, psi_1 = np.interp(g, table, cost), np.interp(g, table, slope)
        shadow = np.where(g < cap, 1, rows(k * (1 + g), k, q) / (1 + psi_1))
        value = (1 - c.delta + c.alpha * y / k - f + (1 + g) * psi_1) * shadow
        q, last = c.survival * discount * matrix @ value, q
        if abs(q / last - 1).max() < 1e-11:
            break
    mass = c.survival * histogram(k * (1 + g), k, matrix)
    dividend = y - w * labour - k * (g + c.delta + f)
    return {name: (x * mass).sum() for name, x in (("L", labour), ("K", k), ("D", dividend))}


def shares(c: SimpleNamespace, w: float, p: float, payoff: float, profit: float) -> float:
    """The shares that households hold, by iterating on EGM."""
    theta = np.geomspace(0.05, c.theta_max + 0.05, POINTS) - 0.05
    matrix = np.array([[c.e_stay, 1 - c.e_stay], [1 - c.e_stay, c.e_stay]])
    cash = w * np.array([[1 - c.e_spread], [1 + c.e_spread]]) + profit + payoff * theta
    chosen = np.zeros_like(cash)
    for _ in range(20_000):
        marginal = c.beta * payoff / p * matrix @ (cash - p * chosen) ** -c.gamma
        chosen, last = rows(cash, marginal ** (-1 / c.gamma) + p * theta, theta), chosen
        if abs(chosen - last).max() < 1e-11:
            break
    return (theta * histogram(chosen, theta, matrix)).sum()


def steady_state(economy: Economy) -> dict[str, float]:
    """K and p. The economy's own answer serves only as the first guess."""
    c = SimpleNamespace(**economy.calibration.to_dict(), **economy.options.to_dict())
    found: dict[str, float] = {}

    def gaps(guess: np.ndarray) -> list[float]:
        w, discount = guess
        totals = firms(c, w, discount)
        p = totals["D"] / (1 / discount - c.survival)
        found.update(K=totals["K"], p=p)
        profit = (1 - c.survival) * (p - totals["K"] / c.survival)
        return [totals["L"] - 1, shares(c, w, p, p / discount, profit) - 1]

    own = seqspace.steady(economy)
    start = [own["w"], own["p"] / (own["D"] + c.survival * own["p"])]
    left = gaps(fsolve(gaps, start, xtol=1e-8, epsfcn=1e-12))
    if max(map(abs, left)) > 1e-5:
        raise RuntimeError(f"the classical solver left its markets uncleared by {left}")
    return found

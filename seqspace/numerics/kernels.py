"""The compiled twins of the lottery and the upper envelope. Each fills its last arguments."""

import numpy as np
from numpy import ndarray

from seqspace.numerics.compiled import kernel

# An unsigned index spares each look-up the test for counting from the end.
ZERO, ONE = np.uint64(0), np.uint64(1)


@kernel
def cell_of(x: float, grid: ndarray, near: np.uint64) -> np.uint64:
    """The lower index of the cell that holds `x`, by a walk from the cell `near`."""
    while near < np.uint64(len(grid) - 2) and grid[near + ONE] < x:
        near += ONE
    while near > ZERO and grid[near] >= x:
        near -= ONE
    return near


@kernel
def upper_share(x: float, grid: ndarray, cell: np.uint64) -> float:
    share = (x - grid[cell]) / (grid[cell + ONE] - grid[cell])
    return 0.0 if share < 0 else 1.0 if share > 1 else share


@kernel
def split_masses(grid: ndarray, mass: ndarray, choice: ndarray, moved: ndarray) -> None:
    """grid [n]; mass, choice [rows, m]; moved [rows, n], which starts at zero."""
    for row in range(len(moved)):
        masses, choices, out = mass[row % len(mass)], choice[row % len(choice)], moved[row]
        cell = ZERO
        for i in range(len(choices)):
            cell = cell_of(choices[i], grid, cell)
            upper = masses[i] * upper_share(choices[i], grid, cell)
            out[cell] += masses[i] - upper
            out[cell + ONE] += upper


@kernel
def _utility(c: float, gamma: float) -> float:
    if gamma == 2:
        return 1 - 1 / c
    return np.log(c) if gamma == 1 else np.expm1((1 - gamma) * np.log(c)) / (1 - gamma)


@kernel
def _mean_marginal(first: float, second: float, gamma: float) -> float:
    if gamma == 2:
        return 1 / (first * second)
    ratio = second / first
    return first**-gamma * (1.0 if ratio == 1 else _utility(ratio, gamma) / (ratio - 1))


@kernel
def best_segments(
    gamma: float, savings: ndarray, cash: ndarray, planned: ndarray, chosen: ndarray, value: ndarray
) -> None:
    """Each rising segment of the path bids for the levels of cash that it covers.

    savings [n]; cash [rows, m]; planned [rows, n]; chosen, value [rows, m].
    """
    points, count = len(savings), chosen.shape[1]
    worth = np.empty(points)
    for row in range(len(chosen)):
        levels, c = cash[row % len(cash)], planned[row % len(planned)]
        best, bids = chosen[row], value[row]
        later = 0.0
        worth[-1] = _utility(c[-1], gamma)
        for i in range(points - 2, -1, -1):
            later -= (savings[i + 1] - savings[i]) * _mean_marginal(c[i], c[i + 1], gamma)
            worth[i] = _utility(c[i], gamma) + later
        best[:], bids[:] = np.nan, -np.inf
        level, low = 0, -np.inf
        for segment in range(points + 1):
            high = savings[segment] + c[segment] if segment < points else np.inf
            while level > 0 and levels[level - 1] > high:
                level -= 1
            if level < count and levels[level] <= high:
                point = max(segment - 1, 0)
                start, origin = c[point], savings[point] + c[point]
                slope = (c[segment] - start) / (high - low) if 0 < segment < points else 1.0
                while level < count and levels[level] <= high:
                    step = levels[level] - origin
                    rival = start + slope * step
                    bid = worth[point] + step * _mean_marginal(start, rival, gamma)
                    if not bid <= bids[level]:
                        best[level], bids[level] = rival, bid
                    level += 1
            low = high

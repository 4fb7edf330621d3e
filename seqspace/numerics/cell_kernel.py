"""The compiled twin of `cells.solved`, for two choices and a market."""

import numpy as np
from numpy import ndarray

from seqspace.numerics.compiled import kernel


@kernel
def two_choices(
    gaps: tuple[ndarray, ...], slopes: tuple[ndarray, ...], at: tuple[ndarray, ...],
    limits: tuple[ndarray, ...], supply: ndarray, least: float, widest: float, rounding: float,
    steps: int,
) -> tuple[ndarray, ndarray, ndarray]:  # fmt: skip
    """Each array but `supply` [batch] is [batch, cells], or has fewer rows that repeat. `slopes`
    is flat, and `limits` has the two lower ones first."""
    batch, cells = gaps[0].shape
    first, last, prices = np.empty_like(gaps[0]), np.empty_like(gaps[0]), np.empty_like(supply)
    free, tilt, low, high, slope, floor, ceiling = np.empty((7, cells), gaps[0].dtype)
    for row in range(batch):
        g0, g1, x0, x1 = (
            gaps[0][row],
            gaps[1][row],
            at[0][row % len(at[0])],
            at[1][row % len(at[1])],
        )
        m00, m10, m01 = slopes[0][row], slopes[1][row], slopes[2][row]
        m11, d0, d1 = slopes[3][row], slopes[4][row], slopes[5][row]
        low0, low1 = limits[0][row % len(limits[0])], limits[1][row % len(limits[1])]
        high0, high1 = limits[2][row % len(limits[2])], limits[3][row % len(limits[3])]
        total, spoilt = supply[row], 0.0
        for c in range(cells):
            limited, passed = -1 / m11[c], -m10[c] / m00[c]
            swapped = -1 / max(m11[c] + passed * m01[c], least * m11[c])
            slope[c] = d1[c] * limited
            free[c] = (g1[c] + passed * g0[c]) * swapped
            tilt[c] = (d1[c] + passed * d0[c]) * swapped - slope[c]
            one = (g1[c] + m10[c] * (low0[c] - x0[c])) * limited
            other = (g1[c] + m10[c] * (high0[c] - x0[c])) * limited
            low[c], high[c] = min(one, other), max(one, other)
            floor[c], ceiling[c] = low1[c] - x1[c], high1[c] - x1[c]
            total -= x1[c]
            spoilt += 0 * (free[c] + tilt[c])
        price, below, above, moves = 0.0, -widest, widest, last[row]
        for _ in range(steps):
            excess, steepness = -total, 0.0
            for c in range(cells):
                line = free[c] + tilt[c] * price
                inner = min(max(line, low[c]), high[c])
                wanted = inner + slope[c] * price
                moves[c] = min(max(wanted, floor[c]), ceiling[c])
                excess += moves[c]
                steepness += (slope[c] + tilt[c] * (line == inner)) * (wanted == moves[c])
            below, above = (price, above) if excess > 0 else (below, price)
            ahead = price - excess / steepness
            if abs(ahead - price) <= rounding or above - below <= rounding or not abs(excess) > 0:
                break
            price = ahead if below < ahead < above else (below + above) / 2
        # Comparisons have dropped any NaN, which must reach the result.
        prices[row] = price = price + spoilt
        for c in range(cells):
            wanted = x0[c] - (g0[c] + m01[c] * moves[c] + d0[c] * price) / m00[c]
            first[row, c] = min(max(wanted, low0[c]), high0[c]) + spoilt
            moves[c] = max(moves[c] + x1[c], low1[c]) + spoilt
    return first, last, prices

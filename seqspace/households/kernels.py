"""The compiled twins of households' choices. Each fills its last arguments."""

import numpy as np
from numpy import ndarray

from seqspace.numerics.compiled import kernel
from seqspace.numerics.kernels import ONE, ZERO, cell_of, upper_share

_TINY = 1e-12


@kernel
def consume(
    grid: ndarray, planned: ndarray, gross: ndarray, income: ndarray, limit: ndarray,
    c: ndarray, a: ndarray,
) -> None:  # fmt: skip
    """grid [n]; planned, c, a [rows, n]; gross, income, limit [rows]."""
    points = len(grid)
    slopes, starts, ends = np.empty(points - 1), np.empty(points - 1), np.empty(points - 1)
    for row in range(len(c)):
        own, rate, extra = row % len(planned), gross[row % len(gross)], income[row % len(income)]
        for j in range(points - 1):
            low, high = planned[own, j], planned[own, j + 1]
            ends[j] = high + grid[j + 1]
            slopes[j] = (high - low) / (ends[j] - low - grid[j])
            starts[j] = low - slopes[j] * (low + grid[j])
        ends[-1], cell = np.inf, ZERO
        for i in range(points):
            cash = rate * grid[i] + extra
            while ends[cell] < cash:
                cell += ONE
            c[row, i] = starts[cell] + slopes[cell] * cash
        least = limit[row % len(limit)]
        for i in range(points):
            cash, free = rate * grid[i] + extra, c[row, i]
            c[row, i] = cash - least if free > cash - least else free
            a[row, i] = cash - c[row, i]


@kernel
def scale_and_level(anchor: ndarray, values: ndarray) -> None:
    """Multiplies values [rows, n] by anchor [kinds, n], and takes out each fall along a row."""
    for row in range(len(values)):
        own, factors, falls = values[row], anchor[row % len(anchor)], 0
        for i in range(len(own)):
            own[i] *= factors[i]
        for i in range(len(own) - 1):
            falls += own[i + 1] < own[i]
        if falls:
            last = own[0]
            for i in range(1, len(own)):
                last, own[i] = own[i], own[i - 1] + max(own[i] - last, 0)


@kernel
def choose_portfolios(
    gamma: float, illiquid: ndarray, liquid: ndarray, shrink: ndarray, rules: ndarray,
    prices: ndarray, c: ndarray, a: ndarray, b: ndarray, cost: ndarray, marginal: ndarray,
) -> None:  # fmt: skip
    """`portfolios.choose`: prices [rows, 5] as in its `Budget`; the rest [rows, ...]."""
    points, bound = len(illiquid), len(shrink)
    width, last = bound + len(liquid), np.uint64(len(illiquid) - 2)
    columns = np.concatenate((np.full(bound, liquid[0]), liquid))
    scales, factors = np.ones(width), np.ones(width)
    scales[:bound], factors[:bound] = shrink, shrink**gamma
    sources = np.maximum(np.arange(width) - bound, 0).astype(np.uint64)
    saved, needed, cells = np.empty(width), np.empty(width), np.empty(width, np.uint64)
    for row in range(len(c)):
        planned, ratio = rules[row % len(rules), 0], rules[row % len(rules), 1]
        gross_a, gross_b, income, chi0, chi1 = prices[row]
        cells[:] = 0
        for i in range(points):
            held = gross_a * illiquid[i]
            reach, curve = (held + chi0) / chi1, chi1 / (held + chi0)
            # From the top column down, as far as the poorest's cash.
            n, top = np.uint64(width), np.uint64(width - 2)
            while n > ZERO:
                n -= ONE
                j, k, pull = cells[n], sources[n], factors[n] * reach
                over = illiquid[j + ONE] - held + reach - pull * ratio[j + ONE, k]
                while over < 0 and j < last:
                    j += ONE
                    over = illiquid[j + ONE] - held + reach - pull * ratio[j + ONE, k]
                short = max(held - reach + pull * ratio[j, k] - illiquid[j], 0.0)
                position = short / max(short + max(over, 0.0), _TINY)
                spent = planned[j, k] + position * (planned[j + ONE, k] - planned[j, k])
                chosen = illiquid[j] + position * (illiquid[j + ONE] - illiquid[j]) - min(over, 0.0)
                cells[n], saved[n], move = j, chosen, chosen - held
                needed[n] = scales[n] * spent + move + columns[n] + curve / 2 * move * move
                if n <= top and needed[n] < gross_b * liquid[0] + income:
                    break
            own_a, own_b = a[row, i], b[row, i]
            for m in range(len(liquid)):
                cash = gross_b * liquid[m] + income
                while n < top and needed[n + ONE] < cash:
                    n += ONE
                position = (cash - needed[n]) / max(needed[n + ONE] - needed[n], _TINY)
                own_b[m] = columns[n] + position * (columns[n + ONE] - columns[n])
                own_a[m] = max(saved[n] + position * (saved[n + ONE] - saved[n]), illiquid[0])
            own_c, own_cost = c[row, i], cost[row, i]
            by_b, by_a = marginal[row, 0, i], marginal[row, 1, i]
            for m in range(len(liquid)):
                move = own_a[m] - held
                own_cost[m] = curve / 2 * move * move
                own_c[m] = gross_b * liquid[m] + income - move - own_b[m] - own_cost[m]
            _marginal_utility(own_c, gamma, by_b)
            for m in range(len(liquid)):
                worth = 1 + curve * (own_a[m] - held + own_cost[m] / chi1)
                by_a[m] = gross_a * worth * by_b[m]
                by_b[m] *= gross_b


@kernel
def _marginal_utility(c: ndarray, gamma: float, marginal: ndarray) -> None:
    """A general power costs as much as all the rest, so the usual ones go without."""
    if gamma == 2:
        for i in range(len(c)):
            marginal[i] = 1 / (c[i] * c[i])
    elif gamma == 1:
        for i in range(len(c)):
            marginal[i] = 1 / c[i]
    else:
        for i in range(len(c)):
            marginal[i] = c[i] ** -gamma


@kernel
def split_jointly(
    illiquid: ndarray, liquid: ndarray, mass: ndarray, a: ndarray, b: ndarray, moved: ndarray
) -> None:
    """mass, a, b, moved [rows, illiquid points, liquid points]; the last starts at zero."""
    for row in range(len(moved)):
        masses, own_a, own_b = mass[row % len(mass)], a[row % len(a)], b[row % len(b)]
        out, j = moved[row], ZERO
        for i in range(len(illiquid)):
            n = ZERO
            for k in range(len(liquid)):
                j, n = cell_of(own_a[i, k], illiquid, j), cell_of(own_b[i, k], liquid, n)
                upper = masses[i, k] * upper_share(own_a[i, k], illiquid, j)
                lower, right = masses[i, k] - upper, upper_share(own_b[i, k], liquid, n)
                out[j, n] += lower * (1 - right)
                out[j, n + ONE] += lower * right
                out[j + ONE, n] += upper * (1 - right)
                out[j + ONE, n + ONE] += upper * right

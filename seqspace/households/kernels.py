"""The compiled twins of households' choices. Each fills its last arguments."""

import numpy as np
from numpy import ndarray

from seqspace.numerics.compiled import kernel
from seqspace.numerics.kernels import cell_of, upper_share

_TINY = 1e-12


@kernel
def consume(
    grid: ndarray, planned: ndarray, gross: ndarray, income: ndarray, limit: ndarray,
    c: ndarray, a: ndarray,
) -> None:  # fmt: skip
    """grid [n]; planned, c, a [rows, n]; gross, income, limit [rows]."""
    points = len(grid)
    slopes, bases = np.empty(points - 1), np.empty(points - 1)
    for row in range(len(c)):
        rule, spent, saved = planned[row % len(planned)], c[row], a[row]
        rate, extra, least = (
            gross[row % len(gross)],
            income[row % len(income)],
            limit[row % len(limit)],
        )
        for j in range(points - 1):
            rise = rule[j + 1] - rule[j]
            slopes[j] = rise / (rise + (grid[j + 1] - grid[j]))
            bases[j] = rule[j] + grid[j]
        j = 0
        for i in range(points):
            cash = rate * grid[i] + extra
            while j < points - 2 and bases[j + 1] < cash:
                j += 1
            free = rule[j] + (cash - bases[j]) * slopes[j]
            spent[i] = cash - least if free > cash - least else free
            saved[i] = cash - spent[i]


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
    width = bound + len(liquid)
    columns = np.concatenate((np.full(bound, liquid[0]), liquid))
    scales, factors = np.ones(width), np.ones(width)
    scales[:bound], factors[:bound] = shrink, shrink**gamma
    saved, needed, cells = np.empty(width), np.empty(width), np.empty(width, np.int64)
    for row in range(len(c)):
        planned, ratio = rules[row % len(rules), 0], rules[row % len(rules), 1]
        gross_a, gross_b, income, chi0, chi1 = prices[row]
        cells[:] = 0
        for i in range(points):
            held = gross_a * illiquid[i]
            reach, curve = (held + chi0) / chi1, chi1 / (held + chi0)
            # From the top column down, as far as the poorest's cash.
            first, least = width, gross_b * liquid[0] + income
            while first > 0 and (first > width - 2 or needed[first] >= least):
                first -= 1
                j, k, factor = cells[first], max(first - bound, 0), factors[first]
                over = illiquid[j + 1] - held - (factor * ratio[j + 1, k] - 1) * reach
                while over < 0 and j < points - 2:
                    j += 1
                    over = illiquid[j + 1] - held - (factor * ratio[j + 1, k] - 1) * reach
                short = max(held + (factor * ratio[j, k] - 1) * reach - illiquid[j], 0.0)
                position = short / max(short + max(over, 0.0), _TINY)
                spent = scales[first] * (
                    planned[j, k] + position * (planned[j + 1, k] - planned[j, k])
                )
                move = illiquid[j] + position * (illiquid[j + 1] - illiquid[j]) - held
                move -= min(over, 0.0)
                cells[first], saved[first] = j, held + move
                needed[first] = spent + move + columns[first] + curve / 2 * move * move
            own_a, own_b, j = a[row, i], b[row, i], first
            for k in range(len(liquid)):
                cash = gross_b * liquid[k] + income
                while j < width - 2 and needed[j + 1] < cash:
                    j += 1
                position = (cash - needed[j]) / max(needed[j + 1] - needed[j], _TINY)
                own_b[k] = columns[j] + position * (columns[j + 1] - columns[j])
                chosen = saved[j] + position * (saved[j + 1] - saved[j])
                own_a[k] = max(chosen, illiquid[0])
            own_c, own_cost = c[row, i], cost[row, i]
            by_b, by_a = marginal[row, 0, i], marginal[row, 1, i]
            for k in range(len(liquid)):
                move = own_a[k] - held
                own_cost[k] = curve / 2 * move * move
                own_c[k] = gross_b * liquid[k] + income - move - own_b[k] - own_cost[k]
            _marginal_utility(own_c, gamma, by_b)
            for k in range(len(liquid)):
                worth = 1 + curve * (own_a[k] - held + own_cost[k] / chi1)
                by_a[k] = gross_a * worth * by_b[k]
                by_b[k] *= gross_b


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
        out, j = moved[row], 0
        for i in range(len(illiquid)):
            n = 0
            for k in range(len(liquid)):
                j, n = cell_of(own_a[i, k], illiquid, j), cell_of(own_b[i, k], liquid, n)
                upper = masses[i, k] * upper_share(own_a[i, k], illiquid, j)
                lower, right = masses[i, k] - upper, upper_share(own_b[i, k], liquid, n)
                out[j, n] += lower * (1 - right)
                out[j, n + 1] += lower * right
                out[j + 1, n] += upper * (1 - right)
                out[j + 1, n + 1] += upper * right

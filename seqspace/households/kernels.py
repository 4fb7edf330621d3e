"""The compiled twins of households' choices. Each fills its last arguments."""

import numpy as np
from numpy import ndarray

from seqspace.numerics.compiled import kernel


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
        rate, extra, least = gross[row % len(gross)], income[row % len(income)], limit[row % len(limit)]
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

"""The size of each equation's terms and of each variable, which a file may put in any units.

Marginal utility may be 1e-17, and a shock that rests at zero may come out as 1e-17 by rounding.
The first is told from the second by an equation whose other terms are as small.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from seqspace_dynare.algebra.expressions import Expr, ordered, terms
from seqspace_dynare.algebra.numbers import Point, slopes
from seqspace_dynare.economy.signs import positive_variables

# Below this, a number may be a zero that was not quite reached.
SMALL = 1e-6


class Scales(NamedTuple):
    """sizes: each equation's. units: those of the variables whose whole scale is below `SMALL`.
    implied: for these, the value that the equation which sets the unit gives them."""

    sizes: np.ndarray
    units: dict[str, float]
    implied: dict[str, float]


def scales(exprs: list[Expr], values: Mapping[str, float]) -> Scales:
    """Where each symbol has its name's value."""
    here = Point.at_rest(values)
    positive = positive_variables(exprs, here)
    units = {name: abs(values[name]) for name in positive if abs(values[name]) < SMALL}
    unsure = {name for name, value in values.items() if abs(value) < SMALL} - positive
    weights = [_weights(expr, values) for expr in exprs]
    known, implied = {**values, **dict.fromkeys(unsure, 0.0)}, {}
    while True:
        at = Point.at_rest(known)
        # Slopes count too, since the terms of log(A) or of c/c(+1) - 1 hide their size.
        sizes = [
            sum(abs(weight * at(term)) for weight, term in terms(expr))
            + sum(w * units.get(name, abs(known[name])) for name, w in own.items())
            for expr, own in zip(exprs, weights, strict=True)
        ]
        found = {
            name: (size / weight, expr)
            for expr, own, size in zip(exprs, weights, sizes, strict=True)
            for name, weight in own.items()
            if name in unsure and 0 < size < SMALL * min(weight, 1)
        }
        if not found:
            break
        for name, (units[name], expr) in found.items():
            dated = [part for part in ordered(expr.symbols) if part.name == name]
            slope = slopes([expr], dated, lambda part: known[part.name]).sum()
            gap = Point.at_rest(known)(expr)
            known[name] = implied[name] = float(-gap / slope) if slope else 0.0
            unsure.remove(name)
    loose = [sum(w for name, w in own.items() if name in unsure) for own in weights]
    return Scales(np.add(sizes, loose), units, implied)


def _weights(expr: Expr, values: Mapping[str, float]) -> dict[str, float]:
    """How far `expr` moves with each name, when its dates do not offset one another."""
    symbols, weights = ordered(expr.symbols), dict[str, float]()
    found = np.abs(slopes([expr], symbols, lambda part: values[part.name])[0])
    for part, slope in zip(symbols, np.nan_to_num(found, posinf=0.0), strict=True):
        weights[part.name] = weights.get(part.name, 0.0) + slope
    return weights

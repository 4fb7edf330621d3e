"""Whether a model with no unique linear solution may still have a unique global one.

A limit can hold back what would explode or wander, and risk can settle a portfolio. Neither can
make up for an equation that says nothing new, or choose among many stable paths.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from seqspace_dynare.algebra import roots
from seqspace_dynare.algebra.expressions import (
    Expr,
    ordered,
    rebuilt,
    substituted,
    symbol,
    total,
    transformed,
)
from seqspace_dynare.algebra.numbers import Point, slopes
from seqspace_dynare.economy.first_order import FirstOrder, Flaw
from seqspace_dynare.economy.kinks import has_kink
from seqspace_dynare.economy.system import System

# The most unknowns in the trial with risk, whose steps take their cube in time.
_LARGEST_TRIAL = 3000


def require_determinacy(linear: FirstOrder) -> list[str]:
    """Raises the linear solution's failure, unless limits or risk may mend it. Gives cautions."""
    if linear.failure is None:
        return []
    system = linear.system
    if linear.flaw is Flaw.SINGULAR and _differ_under_risk(linear):
        return []
    if any(has_kink(equation.expr) for equation in system.equations):
        if linear.flaw is Flaw.EXPLOSIVE or _is_sound_across_the_kink(system):
            return []
        if linear.flaw is Flaw.RANK:
            return [str(linear.failure)]
    raise linear.failure


def beyond_limits(linear: FirstOrder, rows: list[int], names: list[str]) -> list[str]:
    """The variables among `names` on which no kink in the equations `rows` has any effect."""
    exprs = [linear.system.equations[row].expr for row in rows]
    held = [{part.name for part in expr.symbols} for expr in exprs]
    holds = np.array([[name in own for name in names] for own in held], dtype=bool)
    if not any(map(has_kink, exprs)):
        return names
    sources = csgraph.maximum_bipartite_matching(sparse.csr_matrix(holds))
    reached = np.array([row < 0 or has_kink(exprs[row]) for row in sources])
    while (more := holds[sources][:, reached].any(1) & ~reached).any():
        reached |= more
    return [name for name, is_reached in zip(names, reached, strict=True) if not is_reached]


def _is_sound_across_the_kink(system: System) -> bool:
    """A steady state that lies on a kink has two sets of slopes, and one may be enough."""
    rest = system.at_rest()

    def other_side(part: Expr) -> Expr:
        is_tied = part.op in ("max", "min") and rest(part.args[0]) == rest(part.args[1])
        return rebuilt(part, part.args[::-1]) if is_tied else part

    turned = [e.having(transformed(e.expr, other_side)) for e in system.equations]
    if turned == system.equations:
        return False
    return FirstOrder(replace(system, equations=turned)).flaw in (None, Flaw.EXPLOSIVE)


def _differ_under_risk(linear: FirstOrder) -> bool:
    """Whether the equations are independent at a typical point that has several futures.

    The Euler equations of two assets are one and the same only when the future is certain.
    """
    system = linear.system
    exprs = [equation.expr for equation in system.equations]
    ahead = [expr for expr in exprs if expr.lead]
    missing = len(exprs) - roots.rank(linear.lag / 0.7 + linear.now + linear.lead * 0.7)
    futures = missing + 2
    if not ahead or not missing or (futures + 2) * len(exprs) > _LARGEST_TRIAL:
        return False

    def in_future(expr: Expr, future: int, shift: int) -> Expr:
        def dated(part: Expr) -> Expr:
            # Each future has a date of its own, from 1.
            return symbol(part.name, future if part.shift + shift > 0 else part.shift + shift)

        return substituted(expr, {part: dated(part) for part in expr.symbols})

    dates, static = range(1, futures + 1), [expr for expr in exprs if not expr.lead]
    trial = [total((1 / futures, in_future(expr, date, 0)) for date in dates) for expr in ahead]
    trial += static + [in_future(expr, date, 1) for date in dates for expr in static]
    symbols = ordered(set().union(*(expr.symbols for expr in trial)))
    rest = np.array([system.rest[part.name] for part in symbols])
    units = np.array([system.units.get(part.name, 1.0) for part in symbols])

    def errors(point: np.ndarray) -> np.ndarray:
        at = Point(dict(zip(symbols, point, strict=True)).__getitem__)
        return np.array([at(expr) for expr in trial], dtype=float)

    def jacobian(point: np.ndarray) -> np.ndarray:
        return slopes(trial, symbols, dict(zip(symbols, point, strict=True)).__getitem__)

    moves = 0.01 * np.random.RandomState(0).randn(len(rest)) * np.where(rest, rest, units)
    found = jacobian(roots.newton(errors, jacobian, rest + moves, units))
    return roots.rank(found * np.maximum(np.abs(rest), units)) == len(trial)

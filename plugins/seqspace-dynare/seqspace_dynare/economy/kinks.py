"""Finds kinks, and gives those that are written with a comparison the form of a max or a min."""

import math

from seqspace_dynare.algebra.expressions import (
    ONE,
    ZERO,
    Expr,
    call,
    factors,
    number,
    terms,
    transformed,
    walk,
)

_SIDES = {"gt": 1, "ge": 1, "lt": -1, "le": -1}


def has_kink(expr: Expr) -> bool:
    return any(part.op in ("max", "min", "where", "abs", "sign", *_SIDES) for part in walk([expr]))


def with_bounds(expr: Expr) -> Expr:
    """`expr`, where a switch such as (x > 1)*(x - 1) has become max(x, 1) - 1."""
    return transformed(expr, _as_bound)


def _as_bound(part: Expr) -> Expr:
    if part.op not in ("sum", "product"):
        return part
    tests = [base for _, term in terms(part) for base, _ in factors(term) if base.op in _SIDES]
    for gap in map(_gap, tests):
        sides = {test: side for test in tests if (side := _ratio(_gap(test), gap))}
        above, below = _decided(part, sides, 1), _decided(part, sides, -1)
        if slope := _ratio(above - below, gap):
            limit = number(-sum(weight for weight, term in terms(gap) if term is ONE))
            # Of max(-x, -1) and -min(x, 1), the second shows that x is what is limited.
            if terms(gap)[0][0] < 0:
                return below - (call("min", -gap - limit, -limit) + limit) * slope
            return below + (call("max", gap + limit, limit) - limit) * slope
    return part


def _decided(expr: Expr, sides: dict[Expr, float], sign: int) -> Expr:
    """`expr`, where just the comparisons whose side has this sign hold."""
    truths = {test: ONE if sign * side > 0 else ZERO for test, side in sides.items()}
    return transformed(expr, lambda part: truths.get(part, part))


def _gap(test: Expr) -> Expr:
    """What is positive where the comparison holds."""
    return (test.args[0] - test.args[1]) * _SIDES[test.op]


def _ratio(expr: Expr, other: Expr) -> float:
    """The number that `other` is multiplied by to give `expr`, or zero if there is none."""
    own, others = ({term: weight for weight, term in terms(e)} for e in (expr, other))
    if own.keys() != others.keys() or not other.symbols:
        return 0.0
    first, *rest = (own[term] / others[term] for term in own)
    return first if all(math.isclose(ratio, first, rel_tol=1e-12) for ratio in rest) else 0.0

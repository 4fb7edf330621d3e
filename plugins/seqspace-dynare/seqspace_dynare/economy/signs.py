"""Which variables and expressions are positive, or have to be."""

from collections.abc import Iterable, Iterator

from seqspace_dynare.algebra.expressions import Expr, factors, symbol, terms, walk
from seqspace_dynare.algebra.numbers import Point


def fragile(exprs: Iterable[Expr]) -> Iterator[Expr]:
    """Whatever stands under a log, a root or a division."""
    for part in walk(exprs):
        if part.op in ("log", "power"):
            yield part.args[0]
        elif part.op == "product":
            yield from (base for base, exponent in factors(part) if exponent < 0 or exponent % 1)


def is_positive(expr: Expr, positive: set[str]) -> bool:
    """Whether `expr` is above zero wherever it is defined and the `positive` variables are."""
    known: dict[Expr, bool] = {}
    for part in walk([expr]):
        args = [known[arg] for arg in part.args]
        if part.op in ("number", "sum"):
            known[part] = all(args) and all(weight > 0 for weight, _ in terms(part))
        elif part.op == "symbol":
            known[part] = part.name in positive
        elif part.op == "product":
            known[part] = all(known[base] or exponent % 1 for base, exponent in factors(part))
        elif part.op in ("min", "expect", "where"):
            known[part] = all(args[-2:])
        else:
            always = part.op in ("exp", "power", "normcdf", "guard")
            known[part] = always or (part.op == "max" and any(args))
    return known[expr]


def positive_variables(equations: list[Expr], rest: Point) -> set[str]:
    """Those that the equations need to be positive, and those that they then make so."""

    def inside_product(part: Expr) -> tuple[Expr, ...]:
        return part.args if part.op in ("product", "sum") and len(terms(part)) == 1 else ()

    needed = walk(fragile(equations), inside_product)
    positive = {part.name for part in needed if part.op == "symbol" and rest(part) > 0}
    positive |= {name for equation in equations for name in _discounting(equation, rest)}
    candidates = [found for equation in equations for found in _alone_on_a_side(equation, rest)]
    while implied := {
        name
        for name, sides in candidates
        if name not in positive and all(is_positive(term, positive | {name}) for term in sides)
    }:
        positive |= implied
    return positive


def logged_claims(equations: list[Expr], rest: Point) -> set[str]:
    """The variables that depend on their own future, and whose log the file takes, if only to
    report it. A price is far nearer to a polynomial in logs than in levels."""
    logged = {part.args[0] for part in walk(equations) if part.op == "log"}
    return {
        part.name
        for part in logged
        if part.op == "symbol" and rest(part) > 0
        if any({symbol(part.name), symbol(part.name, 1)} <= set(e.symbols) for e in equations)
    }


def _discounting(equation: Expr, rest: Point) -> set[str]:
    """The variables of which only the growth matters here, as with marginal utility."""
    held = [
        {base for base, _ in factors(term) if base.op == "symbol"} for _, term in terms(equation)
    ]
    led = {part.name for parts in held for part in parts if part.shift > 0 and rest(part) > 0}
    return led.intersection(*({part.name for part in parts} for parts in held))


def _alone_on_a_side(equation: Expr, rest: Point) -> Iterator[tuple[str, list[Expr]]]:
    """Each variable that is a factor of one whole side, with the terms of both sides."""
    parts = terms(equation)
    for sign in (1, -1):
        side = [term for weight, term in parts if sign * weight > 0]
        for base, exponent in factors(side[0]) if len(side) == 1 and len(parts) > 1 else []:
            if base.op == "symbol" and not base.shift and exponent == 1 and rest(base) > 0:
                yield base.name, [term for _, term in parts]


def shares(equations: list[Expr], positive: set[str]) -> set[str]:
    """The positive variables that must also stay below one, as hours do."""
    below_one = (part for part in fragile(equations) if part.op == "sum" and len(part.args) == 1)
    return positive & {
        part.args[0].name
        for part in below_one
        if part.args[0].op == "symbol" and part.data == (1, (-1,))
    }

"""What the equations tell of the variables' units, and of the size of the shocks in them."""

import numpy as np

from seqspace_dynare.algebra.expressions import ONE, Expr, terms, walk
from seqspace_dynare.algebra.numbers import Point
from seqspace_dynare.economy.analysis import Analysis
from seqspace_dynare.economy.signs import positive_variables

# Standard deviations of logs: the variables' median, which calibrated business cycles put at 0.01
# to 0.1, and that of a shock's own process.
_LARGE_MEDIAN, _LARGE_PROCESS = 0.2, 2.0
# A gross rate, such as of interest or growth, rests within this of one.
_GROSS = 0.25


def in_logs(exprs: list[Expr]) -> set[str]:
    """The variables that stand inside an exponential, or are set equal to a log."""
    names = set()
    for part in walk(exprs):
        inside = [term for _, term in terms(part.args[0])] if part.op == "exp" else []
        names |= {term.name for term in inside if term.op == "symbol"}
    for expr in exprs:
        parts = [term for _, term in terms(expr)]
        if any(term.op == "log" for term in parts):
            names |= {term.name for term in parts if term.op == "symbol"}
    return names


def rates(analysis: Analysis, variables: list[str], linear: bool) -> tuple[str, ...]:
    """The variables whose responses make no sense in percent: logs, gaps and net rates."""
    system = analysis.system
    exprs = [equation.expr for equation in system.equations]
    levels = positive_variables(exprs, system.at_rest())
    unitless = in_logs(exprs) - levels | _added_to_one(exprs)
    while found := _net_rates(exprs, unitless, system.at_rest()):
        unitless |= found
    linear = linear or not any(part.op in ("product", "exp", "log") for part in walk(exprs))
    unitless |= {n for n in variables if system.rest[n] < 1e-8 * system.units.get(n, 1)}
    return tuple(name for name in variables if linear or name in unitless)


def _is_percent(factor: float) -> bool:
    """Whether it turns a fraction into percent, for a period or a year, or into basis points."""
    return round(abs(factor), 6) in (100, 400, 1200, 10_000, 40_000)


def _added_to_one(exprs: list[Expr]) -> set[str]:
    """The r of 1 + r, or of 1 + r/400."""
    sums = [p for p in walk(exprs) if p.op == "sum" and p.data[0] == 1 and len(p.args) == 1]
    gross = (p for p in sums if p.data[1] == (1,) or _is_percent(1 / p.data[1][0]))
    return {part.args[0].name for part in gross if part.args[0].op == "symbol"}


def _net_rates(exprs: list[Expr], known: set[str], rest: Point) -> set[str]:
    """Further variables that an equation makes a rate: 4*(R - 1), 400*(Rk - R) or 100*r."""
    found = set()
    for parts in map(terms, exprs):
        for own, term in parts if len(parts) < 6 else []:
            if term.op != "symbol" or term.shift or term.name in known:
                continue
            others = [(-w / own, t) for w, t in parts if t is not term and t is not ONE]
            constant = sum(-w / own for w, t in parts if t is ONE)
            levels = [(w, t) for w, t in others if t.op != "symbol" or t.name not in known]
            size = sum(abs(w * rest(t)) for w, t in levels)
            if others and all(_is_percent(weight) for weight, _ in others):
                is_rate = not levels or abs(rest(term)) < _GROSS * size
            elif len(others) == 1 and levels:
                is_rate = abs(others[0][0] + constant) < 1e-12 and abs(rest(term)) < _GROSS * size
                is_rate &= constant < 0
            else:
                is_rate = False
            found |= {term.name} if is_rate else set()
    return found


def shock_advice(analysis: Analysis, declared: list[str], scale: float) -> list[str]:
    """A warning if the shocks are larger than any that the nonlinear equations were meant for."""
    rest, linear = analysis.system.rest, analysis.linear
    exprs = analysis.exprs
    logs = in_logs(exprs)
    levels = positive_variables(exprs, analysis.system.at_rest())
    deviations = dict(zip(linear.index, linear.deviations, strict=True))
    spreads = {
        name: deviations[name] / (rest[name] if name in levels else 1)
        for name in analysis.names
        if name in levels or name in logs
        if name in declared
    }
    moving = [spread for spread in spreads.values() if spread > 1e-9]
    if not np.isfinite(list(deviations.values())).all():
        raise analysis.system.place.refusal("the shocks are too large to compute with; shrink them")
    hit = [e for e in exprs if any(part.name in analysis.system.shocks for part in e.symbols)]
    driven = {p.name for e in hit if len(e.symbols) <= 3 for p in e.symbols} & spreads.keys()
    largest = max((spreads[name] for name in driven), default=0)
    if not moving or (np.median(moving) < _LARGE_MEDIAN and largest < _LARGE_PROCESS):
        return []
    named = driven if largest >= _LARGE_MEDIAN else spreads
    widest = max(sorted(named), key=lambda name: spreads[name])
    # Shocks in percent, or set to 1, were most likely meant a hundred times smaller.
    factor = 0.1 if scale < 1 else 0.01
    while np.median(moving) * factor >= _LARGE_MEDIAN or largest * factor >= _LARGE_PROCESS:
        factor /= 10
    return [
        f"the shocks are very large for a nonlinear model ({widest} has a standard deviation of "
        f"{100 * spreads[widest]:.3g}%), as when they are in percent or set to 1, which only a "
        f"linear solution forgives; try --options.shock_scale {scale * factor:g}"
    ]

"""Turns every way to write a constraint into a `max` or a `min` that a variable follows from."""

from collections.abc import Mapping

import numpy as np

from seqspace_dynare.algebra import roots
from seqspace_dynare.algebra.expressions import (
    ZERO,
    Expr,
    call,
    node,
    ordered,
    symbol,
    terms,
    transformed,
    walk,
)
from seqspace_dynare.algebra.isolating import powers
from seqspace_dynare.algebra.numbers import Point, slopes
from seqspace_dynare.economy.first_order import FirstOrder
from seqspace_dynare.economy.system import System
from seqspace_dynare.economy.timing import COMPLEMENTARY
from seqspace_dynare.language.equations import Equation, Regime

# OccBin's conditions often have a small buffer, against cycling. It counts as none below this
# share of the condition's standard deviation, or below the second in any case.
_BUFFER_SHARE, _BUFFER = 0.01, 2e-6


def marked(equations: list[Equation], regimes: Mapping[str, Regime]) -> list[Equation]:
    """One equation for each variable. A complementarity becomes min(slack, multiplier), and the
    versions of an equation become a `regime` node of the relaxed and the binding one."""
    groups: dict[object, list[Equation]] = {}
    for count, equation in enumerate(equations):
        switches = "bind" in equation.tags or "relax" in equation.tags
        groups.setdefault(equation.tags.get("name") if switches else count, []).append(equation)
    return [
        group[0].having(_by_regime(group, _regimes_of(group, regimes))) for group in groups.values()
    ]


def _named(equation: Equation, tag: str) -> list[str]:
    return [name.strip() for name in equation.tags.get(tag, "").split(",") if name.strip()]


def _regimes_of(group: list[Equation], regimes: Mapping[str, Regime]) -> list[str]:
    names = sorted({name for e in group for tag in ("bind", "relax") for name in _named(e, tag)})
    for name in set(names) - set(regimes):
        raise group[0].place.refusal(f"the constraint {name} is not in occbin_constraints; add it")
    if len(names) > 4:
        raise group[0].place.refusal("an equation may switch on 4 constraints; split this one")
    return names


def _by_regime(group: list[Equation], names: list[str]) -> Expr:
    if not names:
        if len(group) > 1:
            raise group[1].place.refusal("this equation is given twice for one regime; remove one")
        return _complementary(group[0])
    versions = []
    for other in ("bind", "relax"):
        if not (fitting := [e for e in group if names[0] not in _named(e, other)]):
            raise group[0].place.refusal(
                f"this equation needs both a bind and a relax version for {names[0]}, of one name"
            )
        versions.append(_by_regime(fitting, names[1:]))
    return versions[0] if versions[0] is versions[1] else node("regime", (*versions,), names[0])


def _complementary(equation: Equation) -> Expr:
    expr = equation.expr
    if equation.limits:
        variable, lower, upper = equation.limits
        if upper and not lower:
            return _pair(upper - variable, -expr)
        expr = call("max", expr, variable - upper, data=COMPLEMENTARY) if upper else expr
        return _pair(variable - (lower or ZERO), expr)
    (_, term), *others = terms(expr) or [(0, ZERO)]
    if others or term.op not in ("min", "max") or not all(arg.symbols for arg in term.args):
        return expr
    sides = [arg if term.op == "min" else -arg for arg in term.args]
    # A multiplier is usually a lone variable.
    return _pair(*sorted(sides, key=lambda side: side.op == "symbol"))


def _pair(slack: Expr, multiplier: Expr) -> Expr:
    return call("min", slack, multiplier, data=COMPLEMENTARY)


def impose(system: System, regimes: Mapping[str, Regime]) -> None:
    """Rewrites the marked equations of `system`, which holds the `regimes`' symbols too."""
    exprs = [equation.expr for equation in system.equations]
    if not any(part.op == "regime" or part.data == COMPLEMENTARY for part in walk(exprs)):
        return
    linear, binding, pairs = FirstOrder(system), {}, {}
    for row, expr in enumerate(exprs):
        if expr.data == COMPLEMENTARY:
            pairs[row] = _Pair(linear, row, *expr.args)
            _require_the_right_way_round(linear, row)
    switching = {name: [r for r, e in enumerate(exprs) if _switches(e, name)] for name in regimes}
    for name, rows in switching.items():
        regime = regimes[name]
        buffer = max(_BUFFER, _BUFFER_SHARE * float(np.std(linear.samples(set())(regime.bind))))
        for row in rows:
            if exprs[row].data == name and (pair := _from_regime(linear, row, regime, buffer)):
                pairs[row], pair.name = pair, name
                pair.shown = len(rows) > 1
                binding[name] = call("lt", pair.wanted, ZERO)
                break
        else:
            band = regime.bind + regime.relax if regime.relax else ZERO
            if rows and (band.symbols or abs(band.data) > 2 * buffer):
                raise regime.place.refusal(
                    f"{name} does not bind and relax at one boundary, so its regime would depend "
                    "on the path; write it with max, min or an mcp tag"
                )
            binding[name] = call("lt", regime.bind, ZERO)
    for pair in pairs.values():
        pair.impose()

    def switch(part: Expr) -> Expr:
        return call("where", binding[part.data], *part.args[::-1]) if part.op == "regime" else part

    system.equations = [e.having(transformed(e.expr, switch)) for e in system.equations]


def _require_the_right_way_round(linear: FirstOrder, row: int) -> None:
    """A push from the limit must move its variable away from it, or no push is ever enough."""
    equation, rest = linear.system.equations[row], linear.system.rest
    if not equation.limits:
        return
    variable, lower, _ = equation.limits
    slack, multiplier = equation.expr.args
    multiplier = multiplier.args[0] if multiplier.data == COMPLEMENTARY else multiplier
    own = slopes([slack, multiplier], [variable], lambda part: rest[part.name]).prod()
    if own <= 0 and linear.effect(row, slack) * linear.effect(row, multiplier) < -1e-12:
        raise equation.place.refusal(
            f"this has no solution where {variable.name} would pass its limit, since the left side "
            f"must then be {'above' if lower else 'below'} the right; swap the equation's sides"
        )


def _switches(expr: Expr, name: str) -> bool:
    return any(part.op == "regime" and part.data == name for part in walk([expr]))


class _Pair:
    """A slack and a multiplier that are both at least zero, and never both above it.

    They follow from one new variable, `wanted`: the slack where it is positive, and the multiplier
    where it is negative. It is scaled to cross zero with no kink, to first order.
    """

    def __init__(self, linear: FirstOrder, row: int, slack: Expr, multiplier: Expr) -> None:
        self.system, self.row, self.slack, self.width = linear.system, row, slack, None
        if multiplier.data == COMPLEMENTARY:
            multiplier, beyond = multiplier.args
            self.width = slack - beyond
        ratio = np.divide(*np.abs([linear.effect(row, e) for e in (slack, multiplier)]) + 1e-300)
        self.multiplier = multiplier * (float(ratio) if 1e-12 < ratio < 1e12 else 1.0)
        self.name = self.system.equations[row].tags.get("name", "")
        self.wanted, self.shown = symbol(f"slack {row + 1}"), False

    def impose(self) -> None:
        system = self.system
        place, tags = system.equations[self.row].place, {"name": self.name} if self.name else {}
        if not self.shown and not self.width and (outright := self._outright()):
            system.equations[self.row] = Equation(outright, place, tags)
            return
        system.add(self.wanted.name, system.at_rest()(self.slack - self.multiplier))
        held = call("max", self.wanted, ZERO)
        held = call("min", held, self.width) if self.width else held
        system.equations[self.row] = Equation(self.slack - held, place, tags)
        system.equations.append(Equation(self.multiplier - (held - self.wanted), place, tags))

    def _outright(self) -> Expr | None:
        """x = max(a, b), if the two sides are x - a and x - b, as at a zero bound."""
        shared = self.slack.symbols & self.multiplier.symbols
        for part in [] if self.slack.lead or self.multiplier.lead else ordered(shared):
            lines = [powers(side, part, part) or {} for side in (self.slack, self.multiplier)]
            if part.shift or not all(1 in line and set(line) <= {0, 1} for line in lines):
                continue
            signs = {line[1].op == "number" and np.sign(line[1].data) for line in lines}
            if signs in ({1}, {-1}):
                limit, wanted = (-line.get(0, ZERO) / line[1] for line in lines)
                return part - call("max" if signs == {1} else "min", wanted, limit)
        return None


def _from_regime(linear: FirstOrder, row: int, regime: Regime, buffer: float) -> _Pair | None:
    """The complementarity that an equation's two versions are, if they meet at the boundary."""
    system = linear.system
    relaxed, bound = system.equations[row].expr.args
    rest, conditions = system.at_rest(), [regime.bind, regime.relax or ZERO]
    if not _at_the_boundary(system, [relaxed, bound], conditions) <= buffer:
        return None
    # Where the steady state lies on the boundary, only slopes tell which side is the slack one.
    side = rest(bound) * rest(regime.bind)
    if abs(side) < 1e-18:
        side = linear.effect(row, bound) * linear.effect(row, regime.bind)
    slack = bound * (-1.0 if side < 0 else 1.0)
    # A positive multiplier keeps the constraint from relaxing, and pushes the slack up.
    direction = linear.effect(row, slack)
    if regime.relax and abs(rest(regime.relax)) <= buffer:
        direction = linear.effect(row, regime.relax) or direction
    return _Pair(linear, row, slack, relaxed * (-1.0 if direction < 0 else 1.0))


def _at_the_boundary(system: System, versions: list[Expr], conditions: list[Expr]) -> float:
    """How far the `conditions` are from zero where both `versions` hold; inf if that varies."""
    others = [e.expr for e in system.equations if not e.expr.lead]
    exprs = versions + [e for e in others if not any(part.op == "regime" for part in walk([e]))]
    symbols = ordered(set().union(*(expr.symbols for expr in exprs + conditions)))
    rest = np.array([system.rest[part.name] for part in symbols])

    def values(point: np.ndarray, wanted: list[Expr] = exprs) -> np.ndarray:
        at = Point(dict(zip(symbols, point, strict=True)).__getitem__)
        return np.array([at(expr) for expr in wanted], dtype=float)

    def jacobian(point: np.ndarray) -> np.ndarray:
        return slopes(exprs, symbols, dict(zip(symbols, point, strict=True)).__getitem__)

    moves = 1e-3 * np.random.RandomState(0).randn(2, len(rest)) * np.where(rest, rest, 1)
    point, other = (roots.newton(values, jacobian, rest + move) for move in moves)
    if not np.abs(values(point, conditions) - values(other, conditions)).max() < 1e-8:
        return np.inf
    # Versions that only touch, as with and without a quadratic cost, do not tell the sides apart.
    found = jacobian(point) * np.where(rest, np.abs(rest), 1)
    if roots.rank(found, 1e-6) == roots.rank(found[1:], 1e-6):
        return np.inf
    return float(np.abs(values(point, conditions)).max())

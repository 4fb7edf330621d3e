"""Everything that an economy computes, as programs of its state and heads."""

from typing import Any

from seqspace.heads import Positive, Real, Share
from seqspace_dynare.algebra.expressions import (
    Expr,
    call,
    factors,
    node,
    product,
    symbol,
    transformed,
    walk,
)
from seqspace_dynare.algebra.numbers import Point
from seqspace_dynare.economy.analysis import Analysis
from seqspace_dynare.economy.programs import Program
from seqspace_dynare.economy.residuals import residual
from seqspace_dynare.economy.signs import is_positive, logged_claims, positive_variables, shares
from seqspace_dynare.economy.state import Formulas, grouped, smallest_state, through
from seqspace_dynare.economy.system import innovation
from seqspace_dynare.economy.tearing import Tearing
from seqspace_dynare.language.equations import Equation

# What must be positive is held above this share of its steady state.
_FLOOR = 1e-4
_IDLE = "no choice"


class Plan:
    """heads: each one's kind. state, policy: their values in the steady state.

    The programs: `period`; `lags`, what next period reads of this one; `transition`; `residuals`;
    `leads`, what the reported expectations read of next period; `settle`; and `variables`.
    `fewest` is as in `Tearing`.
    """

    def __init__(self, analysis: Analysis, variables: list[str], *, fewest: bool = False) -> None:
        self._system = system = analysis.system
        self._rest, self._taken = system.at_rest(), set[str]()
        self._positive = positive_variables(analysis.exprs, self._rest)
        self._bounds: Formulas = {}
        # A divisor that reaches zero leaves its domain too. Earlier runs had no guard on one.
        self._poles = not fewest
        tearing = Tearing(
            analysis.linear, analysis.rows, analysis.names, self._positive, fewest=fewest
        )
        below_one = shares(analysis.exprs, self._positive)
        claims = set() if fewest else logged_claims([e.expr for e in system.equations], self._rest)
        self.heads = {
            name: Share if name in below_one and system.rest[name] < 1
            else Positive if name in self._positive | claims else Real
            for name in tearing.heads
        }  # fmt: skip
        formulas, errors = self._solved(analysis, tearing)
        if not self.heads:
            # The core solves for at least one number.
            self.heads, errors = {_IDLE: Real}, {_IDLE: symbol(_IDLE)}
        self.policy = {name: system.rest.get(name, 0.0) for name in self.heads}
        self.innovations = {name: innovation(name).name for name in system.shocks}

        dated = {part for expr in analysis.exprs for part in expr.symbols if part.shift}
        kept = [symbol(n) for n in analysis.names if {symbol(n, -1), symbol(n, 1)} & dated]
        roots = grouped([*errors.values(), *kept], formulas, system.innovations)
        errors = dict(zip(errors, roots, strict=False))
        seen = smallest_state(roots, formulas, system.innovations) or system.innovations[:1]
        self._compile(formulas | analysis.reports, seen, errors, kept, variables)

    def __deepcopy__(self, memo: Any) -> "Plan":
        return self

    def _solved(self, analysis: Analysis, tearing: Tearing) -> tuple[Formulas, dict[str, Expr]]:
        """The formulas and the residuals, with their guards and with their bounds named."""
        equations, formulas, errors = self._system.equations, {}, dict[str, Expr]()
        for part, formula in tearing.formulas.items():
            formula = self._protected(formula, equations[tearing.sources[part.name]], part.name)
            is_positive = part.name in self._positive
            formulas[part] = self._guarded(formula, part.name) if is_positive else formula
        samples = analysis.linear.samples(self._positive)
        for row in tearing.residuals:
            name = _distinct(_label(equations[row]), set(errors))
            error = residual(equations[row].expr, self._rest, samples, self._positive)
            errors[name] = self._protected(error, equations[row], name)
        return formulas, errors

    def _guarded(self, expr: Expr, name: str) -> Expr:
        if is_positive(expr, self._positive) or not self._rest(expr) > 0:
            return expr
        return node("guard", (expr,), (name, _FLOOR * float(self._rest(expr))))

    def _protected(self, expr: Expr, equation: Equation, owner: str) -> Expr:
        name = f"a term of {_label(equation)}"

        def protect(part: Expr) -> Expr:
            if part.op in ("log", "power"):
                return call(part.op, self._guarded(part.args[0], name), *part.args[1:])
            if part.op == "product":
                return product(
                    (self._guarded(b, name) if e % 1 or (e < 0 and self._poles) else b, e)
                    for b, e in factors(part)
                )
            if part.op in ("max", "min") and not part.lead:
                return self._bound(part, equation.tags.get("name") or owner)
            return part

        return transformed(expr, protect)

    def _bound(self, kink: Expr, name: str) -> Expr:
        """The limit is the constant side, or else the one that the steady state is away from."""
        if kink not in self._bounds:
            here = self._rest(kink)
            sides = sorted(kink.args, key=lambda arg: (not arg.symbols, self._rest(arg) != here))
            taken = {bound.data for bound in self._bounds.values()}
            self._bounds[kink] = node(kink.op, tuple(sides), _distinct(name, taken))
        return self._bounds[kink]

    def _compile(
        self,
        formulas: Formulas,
        seen: list[Expr],
        errors: dict[str, Expr],
        kept: list[Expr],
        variables: list[str],
    ) -> None:
        """`seen` is the state that policies see, and `kept` the variables led or lagged."""
        entries: dict[str, Expr] = {}
        today = dict(formulas)
        names = {formula: part.name for part, formula in formulas.items()}

        def store(part: Expr) -> str:
            in_logs = is_positive(part, self._positive)
            own = f"{part.name}{'(-1)' * -part.shift}" if part.op == "symbol" else names.get(part)
            name = f"state {'log ' * in_logs}{own or len(entries) + 1}"
            entries[name] = call("log", part) if in_logs else part
            today[part] = call("exp", symbol(name)) if in_logs else symbol(name)
            return name

        for part in seen:
            store(part)
        # Every symbol that the residuals read is computed once, with the period.
        wanted = [*kept, *(p for e in errors.values() for p in walk([e], _until(today)))]
        computed = Program({str(n): p for n, p in enumerate(wanted) if p in today}, today).computes
        outputs = {part.name: part for part in computed if not part.shift}
        self.period = Program(outputs, today)
        known = set(outputs.values())
        self.residuals = Program(errors, today, known)

        lagged = [symbol(p.name) for p in walk(seen, through(formulas)) if _is_lag(p)]
        carried, needed = [], [*map(symbol, variables), *lagged]
        while missing := [
            p for p in walk(needed, through(today)) if self._is_loose(p, today, needed)
        ]:
            needed += [symbol(part.name) for part in missing if part.shift]
            carried += [store(part) for part in missing if part.shift < 1]
        self.carried = tuple(carried)
        self.transition = Program(entries, formulas)
        lags = {part.name: symbol(part.name) for part in self.transition.reads if part.shift}
        self.lags = Program(lags, today, known)

        expected = {part.name: part for part, formula in formulas.items() if _expects(formula)}
        self.settle = Program(expected, today, known)
        leads = {part.name: symbol(part.name) for part in self.settle.reads if part.shift}
        self.leads = Program(leads, today, known)
        self.expects = bool(expected)
        reports = {name: symbol(name) for name in variables}
        self.variables = Program(reports, today, known | set(expected.values()))
        self.state = self._at_rest(entries, formulas)

    def _is_loose(self, part: Expr, today: Formulas, needed: list[Expr]) -> bool:
        """A lag or an innovation that the state lacks, or a lead that is not yet looked into."""
        if part.op != "symbol" or part in today:
            return False
        if part.shift > 0:
            return symbol(part.name) not in needed
        return _is_lag(part) or part.name in self.innovations.values()

    def _at_rest(self, entries: dict[str, Expr], formulas: Formulas) -> dict[str, float]:
        rest = self._system.rest
        at: Point = Point(lambda p: rest[p.name] if p.name in rest else at(formulas[p]))
        return {name: float(at(expr)) for name, expr in entries.items()}


def _until(formulas: Formulas) -> Any:
    return lambda part: () if part in formulas else part.args


def _is_lag(part: Expr) -> bool:
    return part.op == "symbol" and part.shift < 0


def _expects(formula: Expr) -> bool:
    return any(part.op == "expect" for part in walk([formula]))


def _label(equation: Equation) -> str:
    return equation.tags.get("name", "")[:40].strip() or f"line {equation.place.line}"


def _distinct(name: str, taken: set[str]) -> str:
    options = (f"{name} ({count})" if count > 1 else name for count in range(1, len(taken) + 2))
    return next(option for option in options if option not in taken)

"""From the model of a file to a system that has a steady state and a stationary solution."""

from seqspace_dynare.algebra.expressions import Expr, symbol, total
from seqspace_dynare.economy import constraints
from seqspace_dynare.economy.determinacy import beyond_limits, require_determinacy
from seqspace_dynare.economy.first_order import FirstOrder
from seqspace_dynare.economy.kinks import with_bounds
from seqspace_dynare.economy.levels import separate_levels
from seqspace_dynare.economy.pruning import drop_constants, reported
from seqspace_dynare.economy.scales import SMALL, scales
from seqspace_dynare.economy.steady_state import steady_state, unmet
from seqspace_dynare.economy.system import System, innovation
from seqspace_dynare.economy.timing import Timing
from seqspace_dynare.language.equations import Equation, Regime
from seqspace_dynare.language.reading import Model
from seqspace_dynare.refusals import Place, listed

_MOST_ROUNDS = 8


class Analysis:
    """reports: the formulas of what the solve can leave out. rows, names: what it cannot.
    cautions: doubts about whether the solution is unique."""

    def __init__(self, model: Model, shock_scale: float) -> None:
        dynamic = _square(model, "static")
        system = self.system = _with_shocks(model, resting_values(model), shock_scale)
        if worst := unmet(dynamic, system.at_rest(), 1e-7):
            raise worst.place.refusal(
                "this equation does not hold in the steady state, so the model drifts; take out "
                "its trend"
            )
        timing = Timing(system)
        for equation in dynamic:
            shortened = equation.having(
                timing.shortened(with_bounds(equation.expr), equation.place)
            )
            system.equations.append(shortened)
        regimes = {name: _timed(regime, timing, system) for name, regime in model.regimes.items()}
        system.units = scales([e.expr for e in system.equations], system.rest).units
        constraints.impose(system, regimes)
        _enlarge_tiny_equations(system)
        constants = drop_constants(system)
        self._divide()
        wandering, place = self._unit_root()
        for _ in wandering[:_MOST_ROUNDS]:
            if not self._unit_root()[0] or not separate_levels(self.linear, self.rows, self.names):
                break
            self._divide()
        if self.linear.unit_root(beyond_limits(self.linear, self.rows, self.names)):
            own = [name for name in wandering if name in model.declared] or wandering
            raise place.refusal(
                f"{listed(own)} {'has' if len(own) == 1 else 'have'} a unit root that the economy "
                "depends on, so it has no stationary solution; divide out the trend, or make the "
                "root smaller than 1"
            )
        self.reports |= {part: value for part, value in constants.items() if not part.shift}

    def _divide(self) -> None:
        self.linear = FirstOrder(self.system)
        self.cautions = require_determinacy(self.linear)
        self.reports, self.rows = reported(self.linear)
        self.names = [name for name in self.system.variables if symbol(name) not in self.reports]

    @property
    def exprs(self) -> list[Expr]:
        """The equations that are solved."""
        return [self.system.equations[row].expr for row in self.rows]

    def _unit_root(self) -> tuple[list[str], Place]:
        """The solved variables that have one, and an equation that lags the first."""
        names = self.linear.unit_root(self.names)
        lags = {symbol(name, -1) for name in names[:1]}
        equations = (self.system.equations[row] for row in self.rows)
        return names, next((e.place for e in equations if lags & e.expr.symbols), self.system.place)


def resting_values(model: Model) -> dict[str, float]:
    """Each variable's and shock's steady state."""
    return steady_state(model, _square(model, "dynamic"))


def _enlarge_tiny_equations(system: System) -> None:
    """So that their errors count like any other's."""
    sizes, system.units, _ = scales([e.expr for e in system.equations], system.rest)
    system.equations = [
        equation.having(equation.expr / size) if 0 < size < SMALL else equation
        for equation, size in zip(system.equations, sizes.tolist(), strict=True)
    ]


def _square(model: Model, without: str) -> list[Equation]:
    """The equations that lack the tag `without`, of which there must be one for each variable."""
    equations = constraints.marked(
        [e for e in model.equations if without not in e.tags], model.regimes
    )
    variables = model.declared.of("var")
    used = {part.name for equation in equations for part in equation.expr.symbols}
    for name in variables:
        if name not in used and len(equations) < len(variables):
            raise model.declared[name].place.refusal(
                f"{name} is in no equation; remove it or add one"
            )
    if len(equations) != len(variables) or not variables:
        raise model.place.refusal(
            f"the model has {len(equations)} equations for {len(variables)} variables; give "
            "one for each"
        )
    return equations


def _with_shocks(model: Model, rest: dict[str, float], scale: float) -> System:
    shocks = [name for name, weights in model.loadings.items() if name in weights]
    if not shocks:
        raise model.shocks_at.refusal(
            "no shock has a variance, and a global solution is one under risk; add a block such "
            f"as: shocks; var {next(iter(model.loadings), 'e')}; stderr 0.01; end;"
        )
    rest = rest | {innovation(name).name: 0.0 for name in shocks}
    equations = [
        Equation(
            symbol(name)
            - rest[name]
            - total((scale * w, innovation(n)) for n, w in weights.items()),
            model.shocks_at,
        )
        for name, weights in model.loadings.items()
    ]
    return System(model.place, equations, model.declared.of("var", "varexo"), shocks, rest)


def _timed(regime: Regime, timing: Timing, system: System) -> Regime:
    if regime.bind.lead or (regime.relax and regime.relax.lead):
        raise regime.place.refusal("a constraint's condition cannot have a lead; define a variable")
    bind = timing.shortened(regime.bind, regime.place)
    if system.at_rest()(bind) < -1e-9:
        raise regime.place.refusal(
            "this constraint binds where its relaxed equations rest; swap bind and relax"
        )
    return Regime(regime.place, bind, regime.relax and timing.shortened(regime.relax, regime.place))

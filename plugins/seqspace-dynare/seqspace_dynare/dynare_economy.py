"""The economy that a Dynare file describes."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from torch import Tensor

from seqspace import (
    Economy,
    Future,
    Gaussian,
    InputError,
    ModelFile,
    Parameters,
    SteadyState,
    Values,
)
from seqspace.heads import Head
from seqspace_dynare.settings import Options

if TYPE_CHECKING:
    from seqspace_dynare.economy.plan import Plan

_OUTPUTS = ("y", "Y", "log_y", "log_Y", "yhat", "output", "gdp", "GDP")


class DynareEconomy(Economy):
    """A Dynare file, as it stands at its first stoch_simul."""

    name = "dynare"
    model_file: ClassVar[ModelFile] = None  # type: ignore[assignment]  # The core sets it.
    options: Options = Options()
    _finishes = False

    def __init__(
        self,
        calibration: Parameters | Mapping[str, Any] | None = None,
        options: Parameters | Mapping[str, Any] | None = None,
    ) -> None:
        # Which parameters there are depends on the macro variables, so setup() applies these.
        changes = calibration.to_dict() if isinstance(calibration, Parameters) else calibration
        vars(self)["_changes"] = changes if isinstance(changes, Mapping) else {}
        super().__init__(None if isinstance(changes, Mapping) else changes, options)

    def setup(self) -> None:
        # Late, since every command loads this class, and few need the parser.
        from seqspace_dynare.building import build

        built = build(self.model_file, vars(self).pop("_changes"), self.options)
        self.model_file.tell(built.summary)
        self.calibration, self.parameter_values = built.calibration, dict(built.values)
        self._plans, self._cautions = (built.plan, built.earlier_plan), built.cautions
        self._settings = (self.calibration, self.options)
        # A path's first column is t.
        self._columns = {n: "t_value" if n == "t" else n for n in built.variables}
        self._shocks = {"t_value" if n == "t" else n: s for n, s in built.plan.innovations.items()}
        self._observed = {self._columns[name]: error for name, error in built.observed.items()}
        output = next((name for name in _OUTPUTS if name in self._columns), Economy.output)
        vars(self).update(rates=tuple(self._columns[name] for name in built.rates), output=output)

    @property
    def _plan(self) -> "Plan":
        """A saved run keeps the heads that it was solved with."""
        plan, earlier = self._plans
        return earlier() if self._format in (1, 2, 3) else plan

    @property
    def carried(self) -> tuple[str, ...]:  # type: ignore[override]
        return self._plan.carried

    def shocks(self) -> dict[str, Gaussian]:
        return {name: Gaussian() for name in self._shocks}

    def heads(self) -> dict[str, Head]:
        return {name: kind() for name, kind in self._plan.heads.items()}

    def steady_state(self) -> SteadyState:
        return SteadyState(state=self._plan.state, policy=self._plan.policy)

    def period(self, state: Values, policy: Values) -> dict[str, Tensor]:
        return self._plan.period(self, state | policy)

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        innovations = {own: shock[name] for name, own in self._shocks.items()}
        lags = {name: now.get(f"{name}(-1)", own) for name, own in self._lags(now).items()}
        return self._plan.transition(self, innovations, lag=lags)

    def _lags(self, now: Values) -> dict[str, Tensor]:
        return self._plan.lags(self, now)

    def residuals(self, now: Values, future: Future) -> dict[str, Tensor]:
        if (self.calibration, self.options) != self._settings:
            raise InputError(
                "a stage cannot move the parameters of a Dynare file; remove its values"
            )
        lead = future.period if any(part.shift for part in self._plan.residuals.reads) else None
        return self._plan.residuals(self, now, lead=lead, expect=future.expect)

    def settle(self, now: Values, future: Future) -> dict[str, Tensor]:
        if not self._plan.expects:
            return {}
        lead = self._plan.leads(self, future.period)
        return self._plan.settle(self, now, lead=lead, expect=future.expect)

    def variables(self, now: Values) -> dict[str, Tensor]:
        return {self._columns[n]: value for n, value in self._plan.variables(self, now).items()}

    def cautions(self) -> list[str]:
        return list(self._cautions)

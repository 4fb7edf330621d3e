"""The contract that an economy fulfils."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, TypeVar

import torch
from torch import Tensor, nn

from seqspace.base.errors import InputError
from seqspace.base.parameters import Parameters
from seqspace.base.values import Values
from seqspace.contract.choices import Choice, Choices, Problem, is_for_choices
from seqspace.contract.expectations import Asked, Expectations, is_expectation
from seqspace.contract.future import Future
from seqspace.contract.parts import Joined, Part, join_parts
from seqspace.contract.pieces import Histogram, Profile, Residual, SteadyState, Target
from seqspace.contract.steady import Steady
from seqspace.networks.heads import Head
from seqspace.shocks.kinds import Shock

P = TypeVar("P", bound=Parameters)


class _UnlessConstant:
    """A method that gives way to an economy's own constant of the same name."""

    def __init__(self, method: Callable[..., Any]) -> None:
        self.method, self.__doc__ = method, method.__doc__

    def __get__(self, economy: Any, owner: Any = None) -> Any:
        if economy is None:
            return self.method
        name = self.method.__name__
        return economy._buffers.get(name, economy._modules.get(name, self.method.__get__(economy)))


class Equations(nn.Module):
    """An economy: its shocks, its steady state, and one period's equations.

    Methods receive tensors with any number of leading batch dimensions, written `...`, so they
    count dimensions from the end. They never name a device or a dtype and never read a tensor's
    value in Python. Read parameters from `self.calibration` and `self.options` on each call,
    because a training stage may move them. Assigning either one builds the economy afresh.
    """

    name: ClassVar[str]
    """The name on the command line and in configs."""

    calibration: Parameters = Parameters()
    """The economics. A subclass sets its default here."""

    options: Parameters = Parameters()
    """Numerical choices, such as grids and the form of the policy. Set in the same way."""

    rates: ClassVar[tuple[str, ...]] = ()
    """Variables that are rates or shares, whose responses are in points and not in percent."""

    output: ClassVar[str] = "Y"
    """The variable that moments are correlated with."""

    published: ClassVar[Mapping[str, Mapping[str, float]]] = {}
    """Published errors, as {residual: {statistic: fraction}}. A statistic is "mean", "p90" or
    "p999", or one of these after "worst."."""

    tolerance: ClassVar[Mapping[str, Mapping[str, float]]] = {}
    """The errors above which a solution draws a warning, in the same form. A residual that is
    not here takes its published errors, or else a mean of 0.1% and a p999 of 1%."""

    _anchored: bool = False
    # The format of the saved run that this economy belongs to, whose heads it must keep.
    _format: int | None = None
    # The variables that a model file says are in the data, with their measurement errors.
    _observed: Mapping[str, float] = {}

    carried: tuple[str, ...] = ()
    """Entries of the state that only `variables` and their own transition read, such as a price
    level. They are simulated, but no policy sees them, so they may have a unit root."""

    ill_conditioned: ClassVar[tuple[str, ...]] = ()
    """Variables that the equations barely pin down, such as a portfolio of near substitutes. A
    large path error in one draws a warning that says so, and does not fail the run."""

    adaptive: ClassVar[tuple[str, ...]] = ()
    """The settings that `recipe` derives from the calibration, such as "history.filters". `show`
    prints them as comments, so that they follow a calibration that is edited afterwards."""

    def __init__(
        self,
        calibration: Parameters | Mapping[str, Any] | None = None,
        options: Parameters | Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__()
        self.calibration = _overridden(type(self).calibration, calibration, "calibration")
        self.options = _overridden(type(self).options, options, "options")
        self._guard_log: dict[str, list[Tensor]] | None = None
        self._bound_log: dict[str, Tensor] | None = None
        self.setup()
        self._built_for = (self.calibration, self.options)

    def _follow(self, calibration: Parameters, options: Parameters) -> None:
        """Take these values, and forget all that was derived from others."""
        if (calibration, options) == self._built_for:
            vars(self).update(calibration=calibration, options=options)
            return
        before = vars(self)
        overridable = {*vars(Equations), *Equations.__annotations__}
        self.__dict__ = {
            name: value
            for name, value in before.items()
            if name in overridable and not isinstance(value, Joined)
        }
        try:
            type(self).__init__(self, calibration, options)
        except BaseException:
            self.__dict__ = before
            raise

    def __setattr__(self, name: str, value: Any) -> None:
        built = "_built_for" in vars(self)
        if name in ("calibration", "options") and built and not vars(self).get("_anchored"):
            sections = {"calibration": self.calibration, "options": self.options}
            self._follow(**sections | {name: _overridden(sections[name], value, name)})
            return
        # Tensors become buffers, so that constants follow the economy to its device and dtype.
        if isinstance(value, Tensor) and not isinstance(value, nn.Parameter):
            constant = value.double() if value.is_floating_point() else value
            if name not in self._buffers:
                if name in ("bound", "expect", "choose"):
                    self._buffers[name] = None
                self.register_buffer(name, constant, persistent=False)
                return
        super().__setattr__(name, value)
        if isinstance(value, Part):
            join_parts(self)
        elif isinstance(value, Steady):
            if any(map(is_expectation, value.policy)):
                self._expectations = Expectations()
            if any(map(is_for_choices, value.policy)):
                self._choices = Choices()

    # What every economy supplies.

    def shocks(self) -> Mapping[str, Shock]:
        """The aggregate shocks by name."""
        raise NotImplementedError

    def heads(self) -> Mapping[str, Head]:
        """The network's outputs by name."""
        raise NotImplementedError

    def steady_state(self) -> SteadyState:
        """The deterministic steady state, in float64. `Economy` solves it from `guess`.

        Raise `InputError` with the reason if the calibration has none.
        """
        raise NotImplementedError

    def period(self, state: Values, policy: Values) -> Mapping[str, Tensor]:
        """Everything that follows from today's state and the heads' values, each [..., *shape].

        The state, the policy and the result together are the `now` of the other methods.
        """
        raise NotImplementedError

    def transition(self, now: Values, shock: Values) -> Mapping[str, Tensor]:
        """Next period's state. `shock` may have one more leading dimension than `now`; an entry
        that does not depend on the shock is computed once and shared."""
        raise NotImplementedError

    def residuals(self, now: Values, future: Future) -> Mapping[str, Tensor | Residual]:
        """The errors [batch, *cells] that are reported. `EquilibriumModule` minimises them."""
        raise NotImplementedError

    def variables(self, now: Values) -> Mapping[str, Tensor]:
        """What a simulation records: [...] for an aggregate, or [..., n] for one by age."""
        raise NotImplementedError

    # What an economy may add.

    def setup(self) -> None:
        """Build constants such as grids, in float64, as attributes. Keep it cheap."""

    def guess(self) -> SteadyState:
        """A rough steady state, for an economy that does not override `steady_state`."""
        raise InputError(f"{type(self).__name__} must define steady_state() or guess()")

    def recipe(self) -> Mapping[str, Any]:
        """Default settings in the layout of a config, such as {"trainer": {"max_steps": 2000}}."""
        return {}

    def targets(self, now: Values, future: Future) -> Mapping[str, Target]:
        """What `TargetModule` fits. No gradient flows through this `future`."""
        return {}

    def training_residuals(self, now: Values, future: Future) -> Mapping[str, Tensor | Residual]:
        """Residuals to minimise in place of the reported ones, with the gradient flowing through
        `future`. `TargetModule` adds them to its targets. `now` has not been settled."""
        return {}

    def settle(self, now: Values, future: Future) -> Mapping[str, Tensor]:
        """Values to add to `now`, or to replace in it, that need next period's predictions, such
        as a market-clearing policy. Targets, reported residuals, variables and the simulation
        see them. `future` does not: it follows from the unsettled `now`."""
        return {}

    def profiles(self, now: Values) -> Mapping[str, Profile]:
        """Policies and distributions, for tables and plots."""
        return {}

    def histograms(self) -> Mapping[str, Histogram]:
        """The entries of the state that are histograms, whose grids and mass are then checked."""
        return {}

    def count_cells(self) -> int | None:
        """How many numbers the state and the heads hold, for an economy whose steady state is
        slow. A run that cannot fit in memory is then refused before that is solved."""
        return None

    def _for_the_papers_method(self) -> dict[str, Any]:
        """Settings that lie under a config which asks for gradient steps, or to see only shocks."""
        return {}

    def cautions(self) -> Sequence[str]:
        """Warnings about this calibration, each naming what to change. Every check repeats them."""
        return []

    # What the core gives an economy.

    @property
    def steady(self) -> Steady:
        """The steady state, solved once: `steady.state.K`, `steady.policy`, `steady.extra`."""
        if "_steady" not in self._modules:
            try:
                self._steady = Steady(self._whole_steady_state())
            except (ZeroDivisionError, OverflowError) as error:
                raise InputError(
                    f"this calibration has no finite steady state ({error}); move it back "
                    "towards its defaults"
                ) from error
            except AttributeError as error:
                # nn.Module would turn this into "no attribute 'steady'" and hide the cause.
                raise RuntimeError(f"the steady state failed: {error}") from error
        return self._steady

    def _whole_steady_state(self) -> SteadyState:
        return self.steady_state()

    def _lags(self, now: Values) -> Mapping[str, Tensor]:
        """For a model file, whose users never see its state: the variables [...] that next period
        reads of `now`. Its `transition` takes `now["k(-1)"]` for k, if that is there."""
        return {}

    @_UnlessConstant
    def expect(
        self,
        name: str,
        of: Callable[[Future], Tensor],
        *,
        guess: Tensor | float = 1.0,
        positive: bool = False,
    ) -> Tensor:
        """Today's expectation [...] of `of(future)`, for use within `period`.

        The core predicts it with a head named E[name], and adds the condition that makes it true.
        guess: roughly its value in the steady state, and for a vector its shape.
        positive: if true, it is predicted in logs and its error is relative.
        """
        if "_expectations" not in self._modules:
            self._expectations = Expectations()
        return self._expectations.value(name, Asked(of, guess, positive))

    @_UnlessConstant
    def choose(
        self,
        choices: Mapping[str, Choice],
        *,
        gaps: Callable[[Values], Mapping[str, Tensor]],
        expected: Callable[[Future], Mapping[str, Tensor]],
        guess: Mapping[str, Tensor],
    ) -> Values:
        """One or two `choices` [..., cells] for each cell, solved exactly within `period`.

        The result also has `price` [...] if a choice has a supply, and all of it joins `now`.
        expected: the expectations [batch, cells] that the choices rest on, by name. The core
            predicts them, so give them in units in which they are nearly linear in the choices.
        guess: roughly their steady state, each [cells].
        gaps: from trial choices, price and expectations, each choice's marginal cost less its
            marginal gain [..., cells]. It is zero between the limits. A cell's gaps read no other
            cell's choices.
        """
        if "_choices" not in self._modules:
            self._choices = Choices()
        return self._choices.chosen(Problem(choices, gaps, expected, guess), self.steady.extra)

    def guard(self, name: str, value: Tensor, *, minimum: float) -> Tensor:
        """`value`, held at or above `minimum`. The accuracy report says how often this binds."""
        if self._guard_log is not None:
            self._guard_log.setdefault(name, []).append(value < minimum)
        return torch.clamp_min(value, minimum)

    @_UnlessConstant
    def bound(
        self,
        name: str,
        wanted: Tensor,
        *,
        minimum: Tensor | float | None = None,
        maximum: Tensor | float | None = None,
    ) -> tuple[Tensor, Tensor]:
        """A constraint that binds now and then: `wanted` held within its limits, and a multiplier.

        The multiplier is how far `wanted` lies beyond the limit, so it is zero exactly when the
        constraint is slack. With both limits it is negative at the upper one. The check reports
        the share of time that each constraint binds.
        """
        if minimum is None and maximum is None:
            raise InputError(f"the bound {name!r} needs a minimum or a maximum")
        value = wanted if minimum is None else wanted.clamp_min(minimum)
        value = value if maximum is None else value.clamp_max(maximum)
        if self._bound_log is not None:
            self._bound_log[name] = value != wanted
        return value, wanted - value if minimum is None else value - wanted


def _overridden(default: P, given: P | Mapping[str, Any] | None, section: str) -> P:
    if isinstance(given, Parameters):
        given = given.to_dict()
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{section} must be a mapping of names to values, not {given!r}")
    try:
        return default.replace(**{str(name): value for name, value in (given or {}).items()})
    except InputError as error:
        raise InputError(f"{section}: {error}") from None

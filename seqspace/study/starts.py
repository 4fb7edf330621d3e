"""Where paths start: after other shocks, in another solution's state, or at given stocks."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from seqspace.base.errors import InputError, unknown_name
from seqspace.base.notices import notify
from seqspace.base.values import Values
from seqspace.contract.evaluation import SHIFTED
from seqspace.contract.pieces import grids_of
from seqspace.model.model import Model, Point

_MASS = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class State:
    """Where a path ended. Pass it as `start` or `cover`, to any solution of the same economy."""

    _model: Model
    _period: Point

    def __repr__(self) -> str:
        variables = self._model.economy.variables(self._period.values)
        shown = [f"{n}={float(v):.4g}" for n, v in variables.items() if v.dim() == 1]
        return f"State({self._model.economy.name!r}, after {', '.join(shown[:8])})"


Start = State | Mapping[str, Any]


@torch.no_grad()
def period_before(model: Model, start: Start | None) -> Point:
    """The period [1, ...] from which `Model.advance` gives row 0 of a path."""
    if start is None:
        return model.rest(1)
    if not isinstance(start, State | Mapping):
        raise InputError(
            'a start is solution.state(shocks), or a dict of stocks such as {"K": 2.0}, not '
            f"{type(start).__name__}"
        )
    if isinstance(start, State) and _remembers_alike(start._model, model):
        return start._period
    if model.source:
        return _to_first_order(model, model.source, start)
    before = _placed(model, start)
    if model.recipe.network.sees != "state":
        if not model.reads_state:
            raise InputError(
                "this solution sees only shocks, so it can start only where its own shocks lead; "
                "solve it again with cover"
            )
        notify(
            "this solution's network sees only shocks, so it follows this start only to first "
            "order; solve it again with cover"
        )
    return before


def expected_shock(model: Model, before: Point) -> Values:
    """Gaussian shocks at zero, and each chain at its odds: [batch] and [batch, states]."""
    process, zero = model.process, before.history.new_zeros(len(before))
    odds = {name: process.odds(name, before.regimes) for name in process.markov}
    return Values(dict.fromkeys(process.gaussian, zero) | odds)


def copies(point: Point, count: int) -> Point:
    """A period [1, ...], viewed as [count, ...]."""
    return point.map(lambda value: value.expand(count, *value.shape[1:]))


def stocks_of(model: Model, now: Values) -> dict[str, Tensor]:
    """What a start may name: the state [batch, ...], or the variables that a model file lags."""
    state = {name: now[name] for name in model.economy.steady.state}
    return dict(model.economy._lags(now)) or state


def _remembers_alike(source: Model, model: Model) -> bool:
    """Whether one's periods are periods of the other, with histories that mean the same."""

    def kind(own: Model) -> list[Any]:
        economy, recipe = (own.source or own).economy, own.recipe
        settings = [economy.calibration, economy.options, recipe.history]
        network = [type(own.network.encoder), own.network.encoder.size, own.network.names]
        return [economy.name, *(part.to_dict() for part in settings), *network]

    return source is model or kind(source) == kind(model)


def _placed(model: Model, start: Start) -> Point:
    before = _inherited(model, start) if isinstance(start, State) else _at_stocks(model, start)
    first = model.step(before, expected_shock(model, before)).values
    for name, value in {**model.economy.variables(first), **stocks_of(model, first)}.items():
        if not value.isfinite().all():
            raise InputError(f"{name} is not finite at this start; give one that is feasible")
    return before


def _inherited(model: Model, state: State) -> Point:
    """Another solution's last period, whose choices stand."""
    source, now, rest = state._model, state._period.values, model.rest(1)
    if source.source:
        raise InputError("a linear solution's state starts only its own paths; use a global one's")
    ours, theirs = model.economy, source.economy
    if lags := ours._lags(rest.values):
        known = {**theirs.variables(now), **theirs._lags(now)}
        if theirs.name == ours.name or lags.keys() <= known.keys():
            given = {f"{name}(-1)": known[name] for name in lags if name in known}
            given = {name: now.get(name, value) for name, value in given.items()}
            return rest.with_values(rest.values | given)
    if theirs.name != ours.name:
        raise InputError(f"this state is one of {theirs.name}, and cannot start {ours.name}")
    if _layout(source) != _layout(model):
        raise InputError(
            "this state has other grids, sizes or shocks than this solution; solve both with the "
            "same options"
        )
    if not rest.values.keys() <= now.keys():
        raise InputError("this state has other heads than this solution; solve both alike")
    history = state._period.history
    alike = type(source.network.encoder) is type(model.network.encoder)
    kept = history if alike and history.shape == rest.history.shape else rest.history
    return Point(now, kept, state._period.regimes)


def _layout(model: Model) -> list[Any]:
    economy, rest = model.economy, model.rest(1)
    masses = [profile for profile in economy.profiles(rest.values).values() if profile.distribution]
    grids = [axis for mass in masses for axis in mass.axes.values() if isinstance(axis, Tensor)]
    return [
        {name: value.shape for name, value in (economy.steady.state | rest.regimes).items()},
        [getattr(economy.options, grid.top) for grid in grids_of(economy.histograms()).values()],
        [grid.round(decimals=9).tolist() for grid in grids],
    ]


def _at_stocks(model: Model, given: Mapping[str, Any]) -> Point:
    """Row 0's shocks still hit: they move an entry from what is given, as they would from rest."""
    rest, economy = model.rest(1), model.economy
    usual, stocks = stocks_of(model, rest.values), {}
    for name, value in given.items():
        if name not in usual:
            raise unknown_name("stock", name, usual)
        stocks[name] = _stock(name, value, usual[name])
        mass = usual[name].sum()
        if name in economy.histograms() and (
            stocks[name].min() < 0 or abs(stocks[name].sum() / mass - 1) > _MASS
        ):
            raise InputError(f"the masses of {name} must not be negative, and sum to {mass:g}")
    if economy._lags(rest.values):
        return rest.with_values(rest.values | {f"{n}(-1)": v for n, v in stocks.items()})
    return _shifted(model, rest, stocks)


def _stock(name: str, value: Any, like: Tensor) -> Tensor:
    try:
        stock = like.new_tensor(value.tolist() if hasattr(value, "tolist") else value)[None]
    except (TypeError, ValueError, RuntimeError):
        stock = like.new_empty(0)
    if stock.shape != like.shape or not stock.isfinite().all():
        wanted = f"finite numbers of shape {[*like.shape[1:]]}" if like.dim() > 1 else "a number"
        raise InputError(f"the start of {name} must be {wanted}, not {str(value)[:40]!r}")
    return stock


def _shifted(model: Model, before: Point, stocks: Mapping[str, Tensor]) -> Point:
    state = model.advance(before, expected_shock(model, before)).values
    shifts = {f"{SHIFTED} {name}": stocks.get(name, own) - own for name, own in state.items()}
    return before.with_values(before.values | shifts | {SHIFTED: before.history.new_ones(1)})


def _to_first_order(linear: Model, source: Model, start: Start) -> Point:
    """The same start, in the coordinates of the first-order solution."""
    before, coordinates = _placed(source, start), source.rule.coordinates
    state = source.advance(before, expected_shock(source, before))
    rest = Values(source.process.resting() | source.economy.steady.shock)
    centre = coordinates.flat(source.economy.steady.state, rest, carried=True)
    x = (coordinates.flat(state.values, state.regimes, carried=True) - centre) / coordinates.unit(
        centre
    )
    if isinstance(basis := linear.economy.basis, Tensor):
        x = torch.cat([x[:, : coordinates.seen] @ basis, x[:, coordinates.seen :]], 1)
    own = linear.rest(1)
    regimes = {f"regime {name}": weights for name, weights in before.regimes.items()}
    return _shifted(
        linear, Point(Values(own.values | regimes), own.history, before.regimes), {"x": x}
    )

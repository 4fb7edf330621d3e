"""Calls an economy's methods, and puts what they return in the core's terms."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import torch
from torch import Tensor

from seqspace.base.errors import InputError
from seqspace.base.values import Values
from seqspace.contract.equations import Equations
from seqspace.contract.future import Future
from seqspace.contract.parts import Joined, defines
from seqspace.contract.pieces import Residual
from seqspace.networks.heads import Head

SHIFTED = "start: shift"
"""Marks the period before a start that a user gave. It then holds, under this name and an entry's,
what to add to that entry of the next state."""


def this_period(economy: Equations, state: Values, policy: Values) -> Values:
    """The `now` of a state and a policy."""
    return Values({**state, **policy, **economy.period(state, policy)})


def next_state(economy: Equations, now: Values, shock: Values, batch: tuple[int, ...]) -> Values:
    """The state after `shock`, with every entry viewed as [*batch, *shape]."""
    state = economy.transition(now, shock)
    if SHIFTED in now:
        state = {name: state[name] + now[f"{SHIFTED} {name}"] for name in economy.steady.state}
    return Values(
        {
            name: state[name].expand(batch + like.shape)
            for name, like in economy.steady.state.items()
        }
    )


def repeated(values: Values, batch: tuple[int, ...]) -> Values:
    """Unbatched values, viewed as [*batch, *shape]."""
    return values.map(lambda value: value.expand(batch + value.shape))


def steady_period(economy: Equations, batch: int) -> Values:
    """The settled `now` of the steady state, each value [batch, ...].

    Settling only adds values here: the steady state's own are not replaced.
    """
    steady = economy.steady

    def period(*batch: int) -> Values:
        return this_period(economy, repeated(steady.state, batch), repeated(steady.policy, batch))

    certain = next(iter(steady.policy.values())).new_ones(1, 1)
    settled = economy.settle(period(1), Future(lambda: (period(1, 1), certain)))
    added = {name: value.expand(batch, *value.shape[1:]) for name, value in settled.items()}
    return Values({**added, **period(batch)})


@torch.no_grad()
def settling_moves_the_state(economy: Equations, shock: Values) -> bool:
    """Whether `transition` reads anything that `settle` returns."""
    if not overrides(economy, "settle"):
        return False
    now = steady_period(economy, 1)
    ahead = now.map(lambda value: value[None])
    settled = economy.settle(now, Future(lambda: (ahead, torch.ones(1, 1).double())))
    if not all(value.is_floating_point() for value in settled.values()):
        return True
    spoilt = Values(now | {name: value * torch.nan for name, value in settled.items()})
    try:
        state = economy.transition(spoilt, repeated(shock, (1,)))
    except (RuntimeError, IndexError):
        return True
    clean = economy.transition(now, repeated(shock, (1,)))
    return not all(torch.equal(value, clean[name]) for name, value in state.items())


def as_residuals(errors: Mapping[str, Tensor | Residual]) -> dict[str, Residual]:
    return {n: e if isinstance(e, Residual) else Residual(e) for n, e in errors.items()}


def overrides(economy: Equations, method: str) -> bool:
    """Whether the economy's class, or a part that it holds, defines an optional method."""
    return defines(economy, method) or isinstance(vars(economy).get(method), Joined)


def bound_heads(economy: Equations) -> dict[str, Head]:
    """The economy's heads, each anchored at its steady-state value."""
    # The steady state comes first, since solving it may add the heads of expectations.
    anchors, heads = economy.steady.policy, dict(economy.heads())
    if not heads or set(heads) != set(anchors):
        raise InputError(
            f"heads() names {sorted(heads)} but the steady state's policy names "
            f"{sorted(anchors)}; give one steady-state value for each head"
        )
    for name, head in heads.items():
        if not isinstance(head, Head):
            raise InputError(f"head {name!r} must be an instance from seqspace.heads, as Real() is")
        try:
            head.bind(anchors[name])
        except InputError as error:
            raise InputError(f"head {name!r}: {error}") from None
    return heads


@contextmanager
def watching_guards(economy: Equations) -> Iterator[dict[str, list[Tensor]]]:
    """Collects, for each guard, where it raised a value on each call."""
    log: dict[str, list[Tensor]] = {}
    economy._guard_log = log
    try:
        yield log
    finally:
        economy._guard_log = None


@contextmanager
def watching_bounds(economy: Equations) -> Iterator[dict[str, Tensor]]:
    """Collects, for each bound, where it was binding on its latest call."""
    log: dict[str, Tensor] = {}
    economy._bound_log = log
    try:
        yield log
    finally:
        economy._bound_log = None


@contextmanager
def unwatched(economy: Equations) -> Iterator[None]:
    """For periods that are no part of any path, whose guards and bounds do not count."""
    logs = {name: vars(economy)[name] for name in ("_guard_log", "_bound_log")}
    vars(economy).update(dict.fromkeys(logs))
    try:
        yield
    finally:
        vars(economy).update(logs)

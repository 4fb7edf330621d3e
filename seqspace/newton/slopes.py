"""The equilibrium conditions on a sample of states, linearised in the policy.

The errors are taken on all of tomorrow's nodes. Their slopes only steer the step, so they are taken
on fewer, and the gap between the two rules' errors is held fixed (defect correction).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import torch
from torch import Tensor

from seqspace.base.devices import chunk_size
from seqspace.contract.conditions import conditions, joined
from seqspace.contract.future import Future
from seqspace.model.model import Model, Point
from seqspace.newton import settings
from seqspace.newton.pooling import Pooled
from seqspace.newton.rows import row_gain
from seqspace.shocks.quadrature import Quadrature

# From a state, what the policy sees of it and its raw inputs there, to a series' inputs.
Inputs = Callable[[Point, Tensor, Tensor], Tensor]

_CACHED_NUMBERS, _SHARING = 2**22, 8
# Loops over a histogram keep so many times fewer numbers alive than the footprint allows for.
_FUSED = 3


class Slopes(NamedTuple):
    """u and F at each state. Moves are rows, so (Fδ)(s) = Σⱼ δ(s′ⱼ) @ foresight[s, j].

    inputs [batch, size], ahead [batch, nodes, size]: today's and tomorrow's. odds [batch, nodes].
    raw, step [batch, outputs]: x and u.
    defect [batch, conditions]: the errors on all nodes less those on the few.
    usable [batch]: false where the conditions cannot be evaluated or met; u and F are zero there.
    gain [batch, conditions, outputs]: turns errors into a move of today's raw inputs.
    foresight [batch, nodes, outputs, outputs], with the odds in it. If that is too large, the nodes
    are summed into one, and `own` [batch, nodes, outputs] still has the diagonals.

    An economy with many outputs borrows gain and foresight from its linear solution. They then
    have neither batch nor nodes, and `own` is empty. One with portfolios has them `Pooled`,
    and then an `effect` too. With no linear solution, the gain is a `RowGain` and there is no
    foresight.
    """

    inputs: Tensor
    ahead: Tensor
    odds: Tensor
    raw: Tensor
    step: Tensor
    defect: Tensor
    usable: Tensor
    own: Tensor
    gain: Any
    foresight: Any
    effect: Tensor | None = None

    @property
    def exact(self) -> bool:
        return self.gain.dim() == 3


def move_for(errors: Tensor, gain: Tensor) -> Tensor:
    """The move [..., batch, outputs] that `errors` [..., batch, conditions] ask for."""
    return (errors[..., None, :] @ gain)[..., 0, :] if gain.dim() == 3 else errors @ gain


def count_conditions(model: Model) -> int:
    """Slopes for each state take a backward pass for each of them."""
    rest = model.state_of(model.rest(1))
    return errors_at(model, rest, model.quadrature, model.raw(rest)).shape[1]


def _chunks(model: Model, states: Point, nodes: Quadrature) -> list[slice]:
    each, device = len(nodes) * model.footprint, states.history.device
    # The bases of a large state and its heads are read once for each chunk, which a few must share.
    shared = min(chunk_size(_SHARING * _CACHED_NUMBERS, each, device), _SHARING)
    roomy = _FUSED if model.economy.histograms() else 1
    size = max(chunk_size(roomy * _CACHED_NUMBERS, each, device), shared)
    return [slice(start, start + size) for start in range(0, len(states), size)]


@torch.no_grad()
def errors_at(model: Model, states: Point, nodes: Quadrature, raw: Tensor) -> Tensor:
    """[batch, conditions], with `raw` [batch, outputs] today and the model's policy tomorrow."""
    parts = []
    for rows in _chunks(model, states, nodes):
        today = model.period(states.selected(rows), raw[rows])
        future = model.future(today, nodes)
        parts.append(joined(conditions(model.economy, today.values, future)[0]))
    return torch.cat(parts)


@dataclass(frozen=True)
class Conditions:
    """A model's conditions at some states.

    nodes: those of the errors. few: those of the slopes. exact: each state has its own slopes.
    smooth: features [count, batch] of the inputs, if the defect may be regressed on them.
    """

    model: Model
    states: Point
    nodes: Quadrature
    few: Quadrature
    inputs: Inputs
    exact: bool
    smooth: Callable[[Tensor], Tensor] | None = None

    def at(self, rows: Tensor) -> "Conditions":
        return replace(self, states=self.states.selected(rows))

    def errors(self, raw: Tensor, defect: Tensor) -> Tensor:
        """[batch, conditions], with `raw` [batch, outputs] today."""
        return errors_at(self.model, self.states, self.few, raw) + defect

    def linearised(
        self, raw: Tensor | None = None, defect: Tensor | None = None, pool: Pooled | None = None
    ) -> Slopes:
        """Around the model's policy, or around `raw` today with a `defect` that is known."""
        model, states = self.model, self.states
        raw = model.raw(states).detach() if raw is None else raw
        with torch.inference_mode(False), torch.set_grad_enabled(self.exact):
            chunks = _chunks(model, states, self.few)
            parts = [self._evaluated(states.selected(rows), raw[rows]) for rows in chunks]
        inputs, ahead, odds, rough, *slopes = map(torch.cat, zip(*parts, strict=True))
        if defect is None:
            defect = self._defect(raw, inputs, rough)
        errors = rough + defect
        usable = torch.cat([errors, inputs, ahead.sum(1)], -1).sum(1).isfinite()
        if self.exact:
            today, gain, foresight, own = slopes
            usable &= (today.sum((1, 2)) + own.sum((1, 2)) + foresight.sum((1, 2, 3))).isfinite()
            if today.shape[1] == today.shape[2]:
                # Where a head or a guard has hit its limit, no move mends the errors.
                left = errors + move_for(move_for(errors, gain), today)
                usable &= left.norm(dim=1) <= 0.5 * errors.norm(dim=1) + 1e-9
            foresight, own = _only(usable, foresight), _only(usable, own)
        else:
            shared, own = pool or model.rule, odds[..., None][..., :0]
            gain, foresight = cast(Any, shared.gain), cast(Any, shared.foresight)
            if shared.gain is None:
                by_rows = row_gain(model)
                gain, errors = cast(Any, by_rows), by_rows.mendable(errors, states.regimes)
        step = _only(usable, move_for(errors, gain))
        inputs, raw, ahead = (
            inputs.nan_to_num(0, 0, 0),
            raw.nan_to_num(0, 0, 0),
            _only(usable, ahead),
        )
        return Slopes(
            inputs,
            ahead,
            odds,
            raw,
            step,
            defect,
            usable,
            own,
            gain,
            foresight,
            pool.effect if pool and model.pools else None,
        )

    def _defect(self, raw: Tensor, inputs: Tensor, rough: Tensor) -> Tensor:
        if self.few is self.nodes:
            return rough - rough
        if self.smooth is None:
            return errors_at(self.model, self.states, self.nodes, raw) - rough
        some, features = (
            slice(None, None, settings.ONE_IN),
            self.smooth(inputs).nan_to_num(0, 0, 0).T,
        )
        gaps = (
            errors_at(self.model, self.states.selected(some), self.nodes, raw[some]) - rough[some]
        )
        known = features[some] * gaps.sum(1, keepdim=True).isfinite()
        ridge = torch.eye(known.shape[1]).to(known)
        return (
            features
            @ torch.linalg.solve_ex(known.T @ known + ridge, known.T @ gaps.nan_to_num(0, 0, 0))[0]
        )

    def _evaluated(self, states: Point, raw: Tensor) -> list[Tensor]:
        """Inputs, those ahead, odds and errors; and if exact, what `_solved` gives."""
        model, raw = self.model, raw.clone().requires_grad_(self.exact)
        today = model.period(states, raw)
        ahead = model.advance(today, self.few.shocks(len(states)))
        seen = model.seen(ahead)
        next_raw = model.true_raw(ahead, seen)
        nudge = torch.zeros_like(next_raw, requires_grad=self.exact)
        odds = self.few.weights(model.process, states.regimes, len(states))
        future = Future(lambda: (model.period(ahead, next_raw + nudge).values, odds))
        errors = joined(conditions(model.economy, today.values, future)[0])
        later = self.inputs(ahead, seen, next_raw).transpose(0, 1)
        results = [self.inputs(states, model.seen(states), raw), later, odds.T, errors]
        if self.exact:
            columns = [
                torch.autograd.grad(total, [raw, nudge], retain_graph=True, materialize_grads=True)
                for total in errors.sum(0)
            ]
            results += _solved(*(torch.stack(part, -1) for part in zip(*columns, strict=True)))
        return [result.detach() for result in results]


def _only(usable: Tensor, values: Tensor) -> Tensor:
    """`values` [batch, ...], set to zero in place at the other states."""
    return values.masked_fill_(~usable.view(-1, *[1] * (values.dim() - 1)), 0)


def _solved(today: Tensor, tomorrow: Tensor) -> list[Tensor]:
    """From the errors' slopes in today's raw inputs [batch, outputs, conditions], which include
    tomorrow's response, and in tomorrow's [nodes, batch, ...]: the first, gain, foresight, own."""
    gain, tomorrow = -inverse(today), tomorrow.transpose(0, 1)
    own, (nodes, outputs) = (tomorrow * gain.mT[:, None]).sum(-1), tomorrow.shape[1:3]
    if nodes > settings.MOST_NODES or nodes * outputs**2 > settings.MOST_BY_NODE:
        tomorrow = tomorrow.sum(1, keepdim=True)
    return [today, gain, (tomorrow.flatten(1, 2) @ gain).unflatten(1, (-1, outputs)), own]


def inverse(slopes: Tensor) -> Tensor:
    """The inverses [batch, conditions, outputs] of `slopes` [batch, outputs, conditions], by least
    squares where they have none. If they are square, the conditions' scales make no difference."""
    square, slopes = slopes.shape[1] == slopes.shape[2], slopes.nan_to_num(0, 0, 0)
    size = slopes.norm(dim=1, keepdim=True)
    size = size if square else size.amax(2, keepdim=True)
    scale = torch.where(size > 0, 1 / size, 0)
    scaled = slopes * scale
    identity = torch.eye(slopes.shape[1], dtype=slopes.dtype, device=slopes.device)
    found = torch.linalg.solve_ex(scaled @ scaled.mT + 1e-13 * identity, scaled)[0].mT
    if square:
        plain = torch.linalg.inv_ex(scaled)[0]
        found = torch.where(plain.norm(dim=(1, 2), keepdim=True) < 1e10, plain, found)
    return (scale.mT * found).nan_to_num(0, 0, 0)

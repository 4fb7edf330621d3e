"""Slopes for an economy with portfolios: the mean of a few states' exact ones.

Only risk settles a portfolio, so the steady state's slopes say nothing of it, and each state's own
would take a pass for each condition. These are taken where the risky economy lives, and keep
tomorrow's nodes apart, since a portfolio answers to how tomorrow's policy covaries with returns.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from seqspace.base.devices import chunk_size
from seqspace.contract.conditions import conditions, joined
from seqspace.contract.future import Future
from seqspace.model.model import Model, Point
from seqspace.newton import settings
from seqspace.newton.team import Team
from seqspace.shocks.quadrature import Quadrature

_CACHED_NUMBERS, _STEP = 2**23, 1e-6


class Pooled(NamedTuple):
    """gain [conditions, outputs] is as in `Slopes`. foresight [nodes, outputs, outputs] has no odds
    in it. effect [outputs, size] is how far an error moves the state's path, in its deviations."""

    gain: Tensor
    foresight: Tensor
    effect: Tensor


@torch.no_grad()
def pooled(
    model: Model, states: Point, weight: Tensor, nodes: Quadrature, count: int, team: Team
) -> Pooled:
    """For `count` conditions, on some of the `states`, drawn evenly by `weight` [batch]."""
    picks = max(len(states) // settings.POOLED_ONE_IN, settings.FEWEST_POOLED)
    marks = (torch.arange(picks, device=weight.device) + 0.5).to(weight) / picks
    some = states.selected(torch.searchsorted(weight.cumsum(0), marks * weight.sum()))
    size = chunk_size(_CACHED_NUMBERS, count * len(nodes) * model.footprint, weight.device)
    parts = [_slopes(model, chunk, nodes, count) for chunk in some.chunks(size)]
    today, tomorrow, odds, effect = map(torch.cat, zip(*parts, strict=True))
    sound = (today.sum((1, 2)) + tomorrow.sum((1, 2, 3)) + effect.sum((1, 2))).isfinite()
    today, tomorrow, odds, effect = (
        team.mean(part.nan_to_num(0, 0, 0).flatten(1), sound.to(weight)).view(part.shape[1:])
        for part in (today, tomorrow, odds, effect)
    )
    gain = -torch.linalg.pinv(today, rtol=1e-11)
    state = model.rule.moves(states.values, states.regimes).nan_to_num(0, 0, 0)
    spread = 1.25 * team.mean((state - team.mean(state, weight)).abs(), weight)
    spread = spread.clamp_min(settings.LEAST_STATE_SPREAD * spread.max()).clamp_min(1e-9)
    foresight = tomorrow @ gain
    effect = _summed(foresight.sum(0)) @ effect
    if model.linear and model.linear.basis is None:
        effect = effect @ _summed(model.linear.motion[: len(spread), : len(spread)].to(effect))
    return Pooled(gain, foresight / odds.clamp_min(1e-300)[:, None, None], effect / spread)


def _summed(slopes: Tensor) -> Tensor:
    """Σₖ (ρ slopes)ᵏ: an error lasts, so agents foresee it and the state piles it up."""
    total = identity = torch.eye(len(slopes)).to(slopes)
    for _ in range(settings.PERIODS_SUMMED):
        total = identity.addmm(total, slopes, alpha=settings.LASTING_ERROR)
    return total


@torch.inference_mode(False)
def _slopes(model: Model, states: Point, nodes: Quadrature, count: int) -> list[Tensor]:
    """The errors' slopes today [batch, outputs, count] and tomorrow [batch, nodes, outputs, count],
    the odds [batch, nodes], and the next state's slopes [batch, outputs, size].

    Each state is repeated for each condition, so that one backward pass gives them all.
    """
    batch, raw = len(states), model.raw(states)
    copies = states.map(lambda value: value.repeat_interleave(count, 0))
    with torch.enable_grad():
        moving = raw.repeat_interleave(count, 0).requires_grad_()
        today = model.period(copies, moving)
        ahead = model.advance(today, nodes.shocks(len(copies)))
        later = model.true_raw(ahead, model.seen(ahead))
        nudge = torch.zeros_like(later, requires_grad=True)
        odds = nodes.weights(model.process, copies.regimes, len(copies))
        future = Future(lambda: (model.period(ahead, later + nudge).values, odds))
        errors = joined(conditions(model.economy, today.values, future)[0])
        own = errors.view(batch, count, count).diagonal(0, 1, 2).sum()
        now, then = torch.autograd.grad(own, [moving, nudge], materialize_grads=True)
    then = then.unflatten(1, (batch, count)).permute(1, 0, 3, 2)
    return [
        now.view(batch, count, -1).mT,
        then,
        odds.T[::count],
        _effect(model, states, raw, nodes),
    ]


@torch.no_grad()
def _effect(model: Model, states: Point, raw: Tensor, nodes: Quadrature) -> Tensor:
    outputs = raw.shape[1]
    moves = _STEP * torch.eye(outputs + 1, outputs).to(raw)
    copies = states.map(lambda value: value.repeat_interleave(len(moves), 0))
    today = model.period(copies, (raw[:, None] + moves).flatten(0, 1))
    shock = nodes.shocks(len(copies)).map(lambda value: value[0])
    later = model.advance(today, shock)
    ahead = model.rule.moves(later.values, later.regimes).view(len(states), len(moves), -1)
    return (ahead[:, :-1] - ahead[:, -1:]) / _STEP

"""The equilibrium conditions on a sample of states, linearised in the policy."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from seqspace.contract.conditions import conditions, joined
from seqspace.contract.future import Future
from seqspace.model.model import Model, Point
from seqspace.shocks.quadrature import Quadrature

# Takes a state and the policy's raw inputs there, and gives the inputs [..., size] of a series.
Inputs = Callable[[Point, Tensor], Tensor]

_CHUNK_NUMBERS = 2**23
_MOST_BY_NODE = 2500
_OUTLYING = 100


@dataclass
class Sample:
    """The true policy is about raw + d, where d = step + Σ d′ @ foresight over tomorrow's nodes.

    inputs [batch, size], ahead [nodes, batch, size]: today's and tomorrow's.
    odds [nodes, batch]. raw, step [batch, outputs].
    gain [batch, conditions, outputs]: turns errors into the step.
    foresight [nodes, batch, outputs, outputs], which includes the odds. If that is too large,
    the nodes are summed into one.
    usable [batch]: false where something is not finite; those states take no step.

    An economy with many outputs borrows the last two from its linear solution, and they then have
    neither nodes nor a batch.
    """

    inputs: Tensor
    ahead: Tensor
    odds: Tensor
    raw: Tensor
    step: Tensor
    gain: Tensor
    foresight: Tensor
    usable: Tensor

    @property
    def exact(self) -> bool:
        return self.gain.dim() == 3

    def step_for(self, errors: Tensor) -> Tensor:
        """The step [batch, outputs] that other errors at the same states would ask for."""
        return (errors[:, None] @ self.gain)[:, 0] if self.exact else errors @ self.gain


def _chunks(model: Model, states: Point, quadrature: Quadrature) -> list[Point]:
    return states.chunks(max(1, _CHUNK_NUMBERS // (len(quadrature) * model.footprint)))


def _shifts(shift: Tensor | None, chunks: list[Point]) -> Sequence[Tensor | float]:
    return [0.0] * len(chunks) if shift is None else shift.split(len(chunks[0]))


@torch.no_grad()
def errors_at(
    model: Model, states: Point, quadrature: Quadrature, shift: Tensor | None = None
) -> Tensor:
    """[batch, conditions], with `shift` [batch, outputs] added to today's raw inputs alone."""
    chunks, parts = _chunks(model, states, quadrature), []
    for chunk, own in zip(chunks, _shifts(shift, chunks), strict=True):
        today = model.period(chunk, model.raw(chunk) + own)
        future = model.future(today, quadrature)
        parts.append(joined(conditions(model.economy, today.values, future)[0]))
    return torch.cat(parts)


def count_conditions(model: Model) -> int:
    """Slopes for each state take a backward pass for each of them."""
    return errors_at(model, model.state_of(model.rest(1)), model.quadrature).shape[1]


def linearise(
    model: Model, states: Point, quadrature: Quadrature, inputs: Inputs, *, exact: bool,
    shift: Tensor | None = None,
) -> Sample:  # fmt: skip
    """`shift` is as in `errors_at`."""
    with torch.inference_mode(False), torch.set_grad_enabled(exact):
        chunks = _chunks(model, states, quadrature)
        parts = [
            _evaluated(model, chunk, quadrature, inputs, exact, own)
            for chunk, own in zip(chunks, _shifts(shift, chunks), strict=True)
        ]
    along = (0, 1, 1, 0, 0, 0, 1)
    today, ahead, odds, raw, errors, *slopes = (
        torch.cat(column, axis)
        for column, axis in zip(zip(*parts, strict=True), along, strict=False)
    )
    usable = torch.cat([errors, today, ahead.sum(0)], -1).isfinite().all(-1)
    if exact:
        own, forward = slopes
        usable &= (own + forward.sum(0)).isfinite().flatten(1).all(-1)
        gain = -_inverse(torch.where(usable[:, None, None], own, 0), usable)
        if own.shape[1] == own.shape[2]:
            # Where a head or a guard has hit its limit, no step mends the errors.
            left = errors + (errors[:, None] @ gain @ own)[:, 0]
            usable &= left.norm(dim=1) <= 0.5 * errors.norm(dim=1) + 1e-9
        foresight = torch.where(usable[:, None, None], forward, 0) @ gain
    else:
        assert model.rule.gain is not None and model.rule.foresight is not None
        gain, foresight = model.rule.gain, model.rule.foresight
    today, raw = today.nan_to_num(0, 0, 0), raw.nan_to_num(0, 0, 0)
    ahead, errors = (torch.where(usable[:, None], part, 0) for part in (ahead, errors))
    sample = Sample(today, ahead, odds, raw, errors, gain, foresight, usable)
    sample.step = sample.step_for(errors)
    return sample


def _evaluated(
    model: Model, states: Point, quadrature: Quadrature, inputs: Inputs, exact: bool,
    shift: Tensor | float,
) -> list[Tensor]:  # fmt: skip
    """With `exact`, the last two are the errors' slopes in today's raw inputs [batch, outputs,
    conditions], tomorrow's response included, and in tomorrow's [nodes, batch, ...]."""
    raw = (model.raw(states) + shift).detach().requires_grad_(exact)
    today = model.period(states, raw)
    ahead = model.advance(today, quadrature.shocks(len(states)))
    next_raw = model.raw(ahead)
    if model.rule.slopes is not None and not model.reads_state:
        # This policy is blind to the state, but the true one is not.
        state = model.reduce(ahead)
        next_raw = next_raw + (state - state.detach()) @ model.rule.slopes
    nudge = torch.zeros_like(next_raw, requires_grad=exact)
    odds = quadrature.weights(model.process, states.regimes, len(states))
    future = Future(lambda: (model.period(ahead, next_raw + nudge).values, odds))
    errors = joined(conditions(model.economy, today.values, future)[0])
    results = [inputs(states, raw), inputs(ahead, next_raw), odds, raw, errors]
    if exact:
        columns = [
            torch.autograd.grad(total, [raw, nudge], retain_graph=True, materialize_grads=True)
            for total in errors.sum(0)
        ]
        own, forward = (torch.stack(slopes, -1) for slopes in zip(*columns, strict=True))
        results += [
            own,
            forward if forward[:, 0].numel() <= _MOST_BY_NODE else forward.sum(0)[None],
        ]
    return [result.detach() for result in results]


def _inverse(slopes: Tensor, usable: Tensor) -> Tensor:
    """The inverses [batch, conditions, outputs] of `slopes` [batch, outputs, conditions], by least
    squares where they have none. The conditions' own scales make no difference."""
    sizes = slopes.norm(dim=1)
    # One state on the brink of an infinite error must not set the scale for all.
    usual = torch.where(usable[:, None] & (sizes > 0), sizes, torch.nan).nanmedian(0).values
    size = sizes.minimum(_OUTLYING * usual.nan_to_num(0)).sum(0) / usable.sum().clamp_min(1)
    square = slopes.shape[1] == slopes.shape[2]
    scale = torch.where(size > 0, 1 / size, 0) if square else torch.ones_like(size) / size.max()
    scaled = slopes * scale.nan_to_num(0, 0, 0)
    identity = torch.eye(slopes.shape[1], dtype=slopes.dtype, device=slopes.device)
    gram = scaled @ scaled.mT + 1e-13 * identity
    inverse = torch.linalg.solve_ex(gram, scaled)[0].mT
    if square:
        plain = torch.linalg.inv_ex(scaled)[0]
        inverse = torch.where(plain.norm(dim=(1, 2), keepdim=True) < 1e10, plain, inverse)
    return (scale[:, None] * inverse).nan_to_num(0, 0, 0)

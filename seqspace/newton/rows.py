"""Slopes for heads with too many outputs for a linear solution: no matrix has them all.

Such a head is a stack of functions, and with tomorrow held, each of its rows moves cells of its own.
So the gain is a block for each row, and one difference finds a column of every block at once
(Curtis, Powell and Reid 1974, "On the estimation of sparse Jacobian matrices"). All that the blocks
leave out, and tomorrow's effect, is applied by differences at rest whenever the step's linear
solver asks for it (Knoll and Keyes 2004, "Jacobian-free Newton-Krylov methods").
"""

from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import torch
from torch import Tensor

from seqspace.base.devices import chunk_size
from seqspace.base.values import Values
from seqspace.contract.conditions import conditions, joined
from seqspace.contract.evaluation import repeated
from seqspace.contract.future import Future
from seqspace.model.model import Model

_NUDGE, _CACHED_NUMBERS = 1e-6, 2**24
# Directions of a row that move its cells by less than this share of the strongest are damped.
_FAINT = 1e-3


class _Blocks(NamedTuple):
    """The errors at `cells` [rows, most] ask for moves of `outputs` [rows, length], by `gain`
    [rows, most, length]. Rows with fewer cells than the most are padded with gains of zero."""

    outputs: Tensor
    cells: Tensor
    gain: Tensor


class RowGain:
    """Stands for a matrix [conditions, outputs], as in `errors @ gain`.

    effect [outputs]: how much each output moves the errors, relative to its head's strongest.
    """

    def __init__(self, model: Model, raw: Tensor) -> None:
        """At rest, under the raw inputs `raw` [1, outputs]."""
        self._raw, self._unit = raw, model.output_unit
        self._still = _errors_today(model, raw)
        self._blocks: list[_Blocks] = []
        rows, few = _rows(model)
        cells = [part.shape[1] for part in self._still.values()]
        single = torch.cat([raw.new_full((count,), count == 1) for count in cells]) > 0
        # Two mixes of each row's outputs, since one might happen to leave a cell still.
        waves = 1.5 + torch.arange(raw.shape[1]).to(raw).square().sin()
        reach = [
            sum(self._slopes(model, stack, mix).abs() for mix in (waves, 1 / waves))
            for stack in rows
        ]
        owner = torch.cat(reach).argmax(0) if rows else torch.zeros_like(single, dtype=torch.long)
        # Conditions that are one number go to the heads that are.
        owner = owner.masked_fill((single | (not rows)) & bool(len(few)), -1)
        self.effect, first = torch.zeros_like(raw[0]), 0
        for stack in rows:
            self._add(model, stack, owner == first + torch.arange(len(stack)).to(owner)[:, None])
            first += len(stack)
        if len(few):
            self._add(model, few[None], owner[None] < 0)
        heads = self.effect.split(model.network.sizes)
        self.effect = torch.cat([(head / head.max()).nan_to_num(1.0) for head in heads])

    def _slopes(self, model: Model, together: Tensor, mix: Tensor | None = None) -> Tensor:
        """The errors' slopes [count, conditions] as each of `together` [count, outputs] moves."""
        size, parts = chunk_size(_CACHED_NUMBERS, model.footprint, together.device), []
        for chunk in together.split(size):
            moves = self._raw.new_zeros(len(chunk), len(self._unit)).scatter_(1, chunk, _NUDGE)
            moved = self._raw + moves * self._unit * (1 if mix is None else mix)
            parts.append(joined(_errors_today(model, moved)) - joined(self._still))
        return (torch.cat(parts) / _NUDGE).nan_to_num(0, 0, 0)

    def _add(self, model: Model, outputs: Tensor, owned: Tensor) -> None:
        """The blocks of rows of `outputs` [rows, length], which own the cells [rows, conditions]."""
        real, cells = owned.to(self._raw).topk(max(int(owned.sum(1).max()), 1))
        slopes = (self._slopes(model, outputs.T)[:, cells] * real).transpose(0, 1)
        sizes = slopes.norm(dim=2, keepdim=True)
        self.effect[outputs] = sizes[..., 0]
        # Outputs may differ in their units, but one that moves nothing must not be magnified.
        scale = (1 / sizes.maximum(_FAINT**2 * sizes.amax(1, keepdim=True))).nan_to_num(0, 0, 0)
        scaled = slopes * scale
        ridge = _FAINT**2 * torch.eye(outputs.shape[1]).to(scaled)
        gain = torch.linalg.solve_ex(scaled @ scaled.mT + ridge, scaled)[0] * scale
        self._blocks.append(_Blocks(outputs, cells, -gain.mT * self._unit[outputs][:, None]))

    def dim(self) -> int:
        return 2

    def __rmatmul__(self, errors: Tensor) -> Tensor:
        moves = errors.new_zeros(len(errors), len(self.effect))
        for outputs, cells, gain in self._blocks:
            moves[:, outputs] = (errors[:, cells].transpose(0, 1) @ gain).transpose(0, 1)
        return moves


_KEPT: "WeakKeyDictionary[Model, RowGain]" = WeakKeyDictionary()


@torch.no_grad()
def row_gain(model: Model) -> RowGain:
    """For anchored heads it owes nothing to training, and is found once."""
    raw = model.raw(model.state_of(model.rest(1)))
    if not all(head.anchored for head in model.network.heads):
        return RowGain(model, raw)
    if model not in _KEPT or _KEPT[model].effect.device != raw.device:
        _KEPT[model] = RowGain(model, torch.zeros_like(raw))
    return _KEPT[model]


def _rows(model: Model) -> tuple[list[Tensor], Tensor]:
    """The places [rows, length] of each head's outputs, and those [count] of single numbers."""
    network, places = model.network, torch.arange(len(model.output_unit))
    rows, few = [], [places[:0].to(model.output_unit.device)]
    parts = places.to(few[0]).split(network.sizes)
    for name, own in zip(network.names, parts, strict=True):
        count = model.economy.steady.policy[name].shape[:-1].numel()
        if len(own) == 1:
            few.append(own)
        else:
            rows.append(own.view(1 if len(own) % count else count, -1))
    return rows, torch.cat(few)


def _errors_today(model: Model, raw: Tensor) -> Values:
    """At rest under `raw` [batch, outputs], with next period held at the steady state."""
    rest = model.rest(1)
    ahead = rest.values.map(lambda value: value[None].expand(1, len(raw), *value.shape[1:]))
    states = model.state_of(rest).map(lambda value: value.expand(len(raw), *value.shape[1:]))
    future = Future(lambda: (ahead, raw.new_ones(1, len(raw))))
    return conditions(model.economy, model.period(states, raw).values, future)[0]


@torch.no_grad()
def asked_at_rest(model: Model, gain: RowGain, today: Tensor, tomorrow: Tensor) -> Tensor:
    """How T [count, outputs] moves at rest, as the policy moves by these today and tomorrow."""
    both = torch.cat([today, tomorrow], 1) / model.output_unit.repeat(2)
    nudge = _NUDGE / both.abs().amax(1, keepdim=True).clamp_min(1e-100)
    still = torch.zeros_like(today[:1])
    moves = (torch.cat([move * nudge, still]) for move in (today, tomorrow))
    errors = torch.cat(list(_errors_at_rest(model, *moves)))
    return today + ((errors[:-1] - errors[-1]) / nudge).nan_to_num(0, 0, 0) @ gain


def _errors_at_rest(model: Model, today: Tensor, tomorrow: Tensor) -> Iterator[Tensor]:
    size = chunk_size(2 * _CACHED_NUMBERS, 2 * model.footprint, today.device)
    resting = Values(model.process.resting() | model.economy.steady.shock)
    for now, later in zip(today.split(size), tomorrow.split(size), strict=True):
        states = model.state_of(model.rest(1)).map(lambda v, n=len(now): v.expand(n, *v.shape[1:]))
        period = model.period(states, model.raw(states) + now)
        ahead = model.advance(period, repeated(resting, (1, len(now))))
        result = model.period(ahead, model.raw(ahead) + later).values, now.new_ones(1, len(now))
        yield joined(conditions(model.economy, period.values, Future(lambda r=result: r))[0])

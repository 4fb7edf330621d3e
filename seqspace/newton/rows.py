"""Slopes for heads with many outputs and no linear solution. No matrix need hold them all.

A large head is a stack of functions, and with tomorrow held, each of its rows moves cells of its
own. So the gain is a block for each row, and one difference finds a column of every block at once
(Curtis, Powell and Reid 1974, "On the estimation of sparse Jacobian matrices"). All that the blocks
leave out, and tomorrow's effect, is applied by differences at rest whenever the step's linear
solver asks for it (Knoll and Keyes 2004, "Jacobian-free Newton-Krylov methods").
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import torch
from torch import Tensor

from seqspace.base.devices import chunk_size
from seqspace.base.values import Values
from seqspace.contract.conditions import conditions, joined
from seqspace.contract.evaluation import repeated
from seqspace.contract.future import Future
from seqspace.linear.first_order import MOST_OUTPUTS
from seqspace.model.model import Model
from seqspace.shocks.quadrature import Quadrature

_NUDGE, _CACHED_NUMBERS = 1e-6, 2**24
# Directions of a row that move its cells by less than this share of the strongest are damped.
_FAINT = 1e-2


class _Blocks(NamedTuple):
    """The errors at `cells` [rows, most] ask for moves of `outputs` [rows, length], by `gain`
    [rows, most, length]. Rows with fewer cells than the most are padded with gains of zero."""

    outputs: Tensor
    cells: Tensor
    gain: Tensor


class RowGain:
    """Stands for a matrix [conditions, outputs], as in `errors @ gain`.

    It is taken at rest, or if the outputs are few enough for one block, as the mean over the
    regimes, since each may have outputs of its own.
    effect [outputs]: how much each output moves the errors, relative to its head's strongest.
    """

    def __init__(self, model: Model, *, trained: bool) -> None:
        """At the `trained` policy, or else at raw inputs of zero."""
        self._unit, self._trained, self._blocks = model.output_unit, trained, list[_Blocks]()
        self.effect, (rows, together) = torch.zeros_like(self._unit), _rows(model)
        self._shocks = [Values(model.process.resting() | model.economy.steady.shock)]
        self._mending: list[tuple[Tensor, Tensor]] = []
        if not rows and model.process.markov:
            table = Quadrature(model.process, 1, "product").to(self._unit.device).shocks(1)
            count = len(next(iter(table.values())))
            self._shocks = [Values({n: v[at, 0] for n, v in table.items()}) for at in range(count)]
        owner, first = self._owners(model, rows, shared=bool(len(together))), 0
        for stack in rows:
            self._add(model, stack, owner == first + torch.arange(len(stack)).to(owner)[:, None])
            first += len(stack)
        if len(together):
            self._add(model, together[None], owner[None] < 0)
        heads = self.effect.split(model.network.sizes)
        self.effect = torch.cat([(head / head.max()).nan_to_num(0.0) for head in heads])

    def _owners(self, model: Model, rows: list[Tensor], *, shared: bool) -> Tensor:
        """The row [conditions] that moves each cell most, or −1 for the `shared` block."""
        still = _errors(model, self._shocks[0], 0 * self._unit[None], None, self._trained)
        single = joined(still.map(lambda part: torch.full_like(part, part.shape[1] == 1)))[0] > 0
        if not rows:
            return torch.full_like(single, -1, dtype=torch.long)
        # Two mixes of each row's outputs, since one might happen to leave a cell still.
        waves = 1.5 + torch.arange(len(self._unit)).to(self._unit).square().sin()
        reach = [
            torch.cat([self._slopes(model, stack, mix)[0].abs() for stack in rows])
            for mix in (waves, 1 / waves)
        ]
        return (reach[0] + reach[1]).argmax(0).masked_fill(single & shared, -1)

    def _slopes(self, model: Model, moved: Tensor, mix: Tensor | float = 1.0) -> Tensor:
        """The errors' slopes [regimes, count, conditions] as each set [count, some] is `moved`."""
        moves = self._unit.new_zeros(len(moved) + 1, len(self._unit))
        moves[:-1].scatter_(1, moved, _NUDGE)
        chunks = (moves * self._unit * mix).split(_chunk(model))
        errors = torch.stack(
            [
                torch.cat([joined(_errors(model, shock, c, None, self._trained)) for c in chunks])
                for shock in self._shocks
            ]
        )
        return ((errors[:, :-1] - errors[:, -1:]) / _NUDGE).nan_to_num(0, 0, 0)

    def _add(self, model: Model, outputs: Tensor, owned: Tensor) -> None:
        """The blocks of rows of `outputs` [rows, length], which own cells [rows, conditions]."""
        real, cells = owned.to(self._unit).topk(max(int(owned.sum(1).max()), 1))
        by_regime = self._slopes(model, outputs.T)
        slopes = (by_regime.mean(0)[:, cells] * real).transpose(0, 1)
        sizes = slopes.norm(dim=2, keepdim=True)
        self.effect[outputs] = sizes[..., 0]
        # With more cells than outputs, a faint output would chase errors that none can mend. So
        # it is then measured against its head's strongest, and otherwise against itself.
        if slopes.shape[2] > slopes.shape[1]:
            heads = self.effect.split(model.network.sizes)
            sizes = torch.cat([head.max().expand_as(head) for head in heads])[outputs][..., None]
        scale = (1 / sizes.maximum(_FAINT**2 * sizes.amax(1, keepdim=True))).nan_to_num(0, 0, 0)
        gain = -_inverse(slopes, scale) * self._unit[outputs][:, None]
        self._blocks.append(_Blocks(outputs, cells, gain))
        if len(by_regime) > 1:
            self._mending = list(zip(_inverse(by_regime, scale), by_regime, strict=True))

    def mendable(self, errors: Tensor, regimes: Values) -> Tensor:
        """The part of `errors` [batch, conditions] that each state's own regime could mend."""
        if not self._mending:
            return errors
        found = torch.zeros_like(errors)
        for shock, (inverse, slopes) in zip(self._shocks, self._mending, strict=True):
            share = torch.stack([own @ shock[name] for name, own in regimes.items()]).prod(0)
            found += share[:, None] * (errors @ inverse @ slopes)
        return found

    def dim(self) -> int:
        return 2

    def __rmatmul__(self, errors: Tensor) -> Tensor:
        moves = errors.new_zeros(len(errors), len(self.effect))
        for outputs, cells, gain in self._blocks:
            moves[:, outputs] = (errors[:, cells].transpose(0, 1) @ gain).transpose(0, 1)
        return moves

    @torch.no_grad()
    def asked_by(self, model: Model, today: Tensor, tomorrow: Tensor) -> Tensor:
        """How T [count, outputs] moves at rest, as the policy moves by these today and tomorrow."""
        both = torch.stack([today, tomorrow])
        nudge = _NUDGE / (both / self._unit).abs().amax((0, 2))[:, None].clamp_min(1e-100)
        chunks = torch.cat([both * nudge, torch.zeros_like(both[:, :1])], 1).split(_chunk(model), 1)
        errors = torch.stack(
            [
                torch.cat([joined(_errors(model, shock, c[0], c[1], True)) for c in chunks])
                for shock in self._shocks
            ]
        ).mean(0)
        return today + ((errors[:-1] - errors[-1]) / nudge).nan_to_num(0, 0, 0) @ self


_KEPT: "WeakKeyDictionary[Model, RowGain]" = WeakKeyDictionary()


@torch.no_grad()
def row_gain(model: Model) -> RowGain:
    """For anchored heads it owes nothing to training, and is found once."""
    if not all(head.anchored for head in model.network.heads):
        return RowGain(model, trained=True)
    if model not in _KEPT or _KEPT[model].effect.device != model.output_unit.device:
        _KEPT[model] = RowGain(model, trained=False)
    return _KEPT[model]


def _chunk(model: Model) -> int:
    return chunk_size(_CACHED_NUMBERS, model.footprint, model.output_unit.device)


def _inverse(slopes: Tensor, scale: Tensor) -> Tensor:
    """[..., cells, outputs], a damped inverse of `slopes` [..., outputs, cells] × `scale`."""
    scaled = slopes * scale
    ridge = _FAINT**2 * torch.eye(slopes.shape[-2]).to(scaled)
    return (torch.linalg.solve_ex(scaled @ scaled.mT + ridge, scaled)[0] * scale).mT


def _rows(model: Model) -> tuple[list[Tensor], Tensor]:
    """The places [rows, length] of each head's outputs, and those [count] that share one block:
    the heads that are one number, or all if they are few enough."""
    network, outputs = model.network, len(model.output_unit)
    places = torch.arange(outputs, device=model.output_unit.device)
    if outputs <= MOST_OUTPUTS:
        return [], places
    rows, single = [], [places[:0]]
    for name, own in zip(network.names, places.split(network.sizes), strict=True):
        count = model.economy.steady.policy[name].shape[:-1].numel()
        if len(own) == 1:
            single.append(own)
        else:
            rows.append(own.view(1 if len(own) % count else count, -1))
    return rows, torch.cat(single)


def _errors(
    model: Model, shock: Values, today: Tensor, tomorrow: Tensor | None, trained: bool
) -> Values:
    """By name, each [batch, cells], one period from rest and with this `shock` in both. The raw
    inputs move by `today` and `tomorrow` [batch, outputs]; with None, next period is held."""
    state, batch = model.advance(model.rest(1), repeated(shock, (1,))), len(today)
    raw = model.raw(state) * trained
    period = model.period(state.map(lambda v: v.expand(batch, *v.shape[1:])), raw + today)
    if tomorrow is None:
        ahead = model.period(state, raw).values.map(lambda v: v.expand(1, batch, *v.shape[1:]))
    else:
        later = model.advance(period, repeated(shock, (1, batch)))
        if model.rule.slopes is not None and not model.reads_state:
            tomorrow = tomorrow + (model.reduce(later) - model.reduce(state)) @ model.rule.slopes
        ahead = model.period(later, model.raw(later) + tomorrow).values
    future = Future(lambda: (ahead, today.new_ones(1, batch)))
    return conditions(model.economy, period.values, future)[0]

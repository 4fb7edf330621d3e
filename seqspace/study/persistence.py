"""How long an economy remembers its start, with the entries that it only carries along.

The solver never sees those, so a model's pace says nothing of a slow debt or a price level.
"""

import weakref
from typing import NamedTuple

import torch
from torch import Tensor

from seqspace.base.values import Values
from seqspace.model.model import Model, Point
from seqspace.study.scenarios import calm_shock, random_stream
from seqspace.study.variables import Variables

# As in Dynare, a root this near to one is a unit root.
_UNIT, _STEP = 1e-6, 1e-6
# A variable wanders if it keeps this share of a shock's largest effect for ever.
_LASTING = 0.01
_PAIRS = 8


class Persistence(NamedTuple):
    """root: the slowest one below 1. wandering: the variables that have a unit root."""

    root: float
    wandering: list[str]


_KNOWN: weakref.WeakKeyDictionary[Model, Persistence] = weakref.WeakKeyDictionary()


@torch.inference_mode()
def persistence(model: Model) -> Persistence:
    model = model.source or model
    if model not in _KNOWN:
        roots = [model.pace.persistence, *map(abs, model.process.persistence)]
        wandering: list[str] = []
        if model.economy.carried:
            motion, loadings = _carried_slopes(model)
            roots += torch.linalg.eigvals(motion).abs().tolist()
            if max(roots) > 1 - _UNIT:
                wandering = _wandering(model, motion, loadings)
        _KNOWN[model] = Persistence(max(r for r in [0.0, *roots] if r < 1 - _UNIT), wandering)
    return _KNOWN[model]


def _carried(model: Model, point: Point) -> Tensor:
    return torch.cat([point.values[n].reshape(len(point), -1) for n in model.economy.carried], 1)


def _carried_slopes(model: Model) -> tuple[Tensor, Tensor]:
    """Of the next carried numbers [carried, carried] and of the variables [carried, columns]."""
    rest = _carried(model, model.rest(1))
    steps = _STEP * rest[0].abs().clamp_min(1)
    moved = rest + torch.cat([steps.diag(), -steps.diag()])
    shock = calm_shock(model.process, len(moved))
    state = model.advance(model.rest(len(moved)), shock)
    sizes = [state.values[name][0].numel() for name in model.economy.carried]
    for name, part in zip(model.economy.carried, moved.split(sizes, 1), strict=True):
        state.values[name] = part.reshape(state.values[name].shape)
    today = model.evaluate(state)
    today = model.settle(today, model.future(today))
    results = _carried(model, model.advance(today, shock)), Variables(model)(today.values)
    motion, loadings = (torch.sub(*r.chunk(2)) / (2 * steps[:, None]) for r in results)
    return motion.nan_to_num(0, 0, 0), loadings.nan_to_num(0, 0, 0)


def _wandering(model: Model, motion: Tensor, loadings: Tensor) -> list[str]:
    """Pairs of paths differ in one period's shocks. What is left of their gap, once the solved
    state has forgotten it, is carried on until only the unit roots remain."""
    variables, generator = Variables(model), random_stream(0, "units")
    today = model.run(model.rest(2 * _PAIRS), 1, generator)
    largest = torch.zeros(len(variables), dtype=torch.float64)
    for _ in range(max(model.pace.horizon, 2)):
        largest = largest.maximum(torch.sub(*variables(today.values).chunk(2)).abs().amax(0))
        noise = model.process.noise(_PAIRS, generator)
        shared = Values({name: value.repeat(2) for name, value in noise.items()})
        today = model.step(today, model.process.realise(shared, today.regimes))
    gap = torch.sub(*_carried(model, today).chunk(2))
    # Scaled, so that an explosive root stays finite.
    motion = motion / torch.linalg.eigvals(motion).abs().max()
    left = gap @ torch.linalg.matrix_power(motion, round(1 / _UNIT)) @ loadings
    lasting = left.abs().amax(0) > (_LASTING * largest).clamp_min(1e-12)
    return [name for name, lasts in zip(variables.names, lasting.tolist(), strict=True) if lasts]

"""Derives the network's memory, poles and output scale from the calibration."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor

from seqspace.base.errors import InputError
from seqspace.contract.equations import Equations
from seqspace.contract.kinks import has_kinks
from seqspace.linear.dynamics import covariance, decay, roots
from seqspace.linear.first_order import FirstOrder
from seqspace.model.recipe import History
from seqspace.networks.encoders import Encoder, FilterBank, Window
from seqspace.networks.heads import Head
from seqspace.shocks.process import ShockProcess

# A memory lasts until its slowest filter has decayed by exp(−7), to about 0.1%.
_DECAYS = 7.0
_LONGEST_HORIZON = 4000
# A sample cannot tell a root nearer to 1 than this.
_LEAST_GAP = 0.005
# Used when there is neither a first-order solution nor a word from the economy.
_FALLBACK_PERSISTENCE, _FALLBACK_SCALE = 0.95, 0.01


@dataclass(frozen=True)
class Pace:
    """How slowly an economy moves.

    persistence: the slowest root of its endogenous state.
    horizon: the periods after which it has forgotten where it started.
    memory: the periods that the network remembers.
    """

    persistence: float
    horizon: int
    memory: int


def derive_pace(
    economy: Equations, process: ShockProcess, linear: FirstOrder | None, history: History
) -> Pace:
    persistence = economy.steady.persistence
    if persistence is None:
        persistence = _slowest_root(linear, process) if linear else _FALLBACK_PERSISTENCE
    if (
        linear
        and abs(persistence - 1) < 1e-6
        and economy.steady.persistence is None
        and has_kinks(economy)
    ):
        # Limits may bring back a state that nothing does at first order. The check will tell.
        persistence = _FALLBACK_PERSISTENCE
    if not persistence < 1 - 1e-7:
        raise InputError(
            f"the state does not return to its steady state (a root of {persistence:.4g}), so "
            "there is no stationary solution; the method needs an economy that forgets its past"
        )
    # The slowest filter is twice as slow as the state, so that the state's root lies inside.
    slowest_gap = min((1 - persistence) / 2, *(1 - abs(root) for root in process.persistence))
    horizon = min(math.ceil(_DECAYS / slowest_gap), _LONGEST_HORIZON)
    return Pace(persistence, horizon, history.memory or horizon)


def slowed(pace: Pace, root: float) -> Pace:
    """`pace`, with a horizon long enough for a `root` that was measured on paths. Across a kink,
    the state may move far more slowly than it does at rest."""
    return replace(pace, horizon=max(pace.horizon, math.ceil(_DECAYS / max(1 - root, _LEAST_GAP))))


def _slowest_root(linear: FirstOrder, process: ShockProcess) -> float:
    if linear.basis is not None:
        return decay(linear, process.surprise_covariance())
    # Exogenous roots have filters of their own, so they do not set the others' poles.
    endogenous = roots(linear, process.surprise_covariance())
    for persistence in process.persistence:
        own = [root for root in endogenous if abs(root - abs(persistence)) < 1e-7]
        if own:
            endogenous.remove(own[0])
    return max(endogenous, default=0.0)


def output_scale(
    heads: Mapping[str, Head], process: ShockProcess, linear: FirstOrder | None
) -> Tensor:
    """The typical size [outputs] of the heads' raw inputs."""
    derived = torch.full((sum(h.size for h in heads.values()),), _FALLBACK_SCALE).double()
    if linear:
        variance = covariance(linear, process.surprise_covariance())
        deviation = (linear.rule.T @ variance @ linear.rule).diagonal().abs().sqrt()
        # Risk moves outputs that the linear solution leaves still, hence the floor.
        floor = 0.02 * float(variance.diagonal().max().sqrt())
        derived = 0.5 * deviation.clamp_min(max(floor, 1e-8))
    parts = derived.split([head.size for head in heads.values()])
    scales = [
        part if head.scale is None else torch.as_tensor(head.scale).to(part).expand(head.size)
        for head, part in zip(heads.values(), parts, strict=True)
    ]
    return torch.cat(scales)


def build_filters(process: ShockProcess, history: History, pace: Pace) -> Encoder:
    if history.kind == "window":
        return Window(process, pace.memory)
    # These are gaps, 1 − pole, which are spread geometrically.
    slowest = 1 - math.exp(-_DECAYS / pace.memory)
    fastest = min(max(0.3, 2 * (1 - pace.persistence)), 1.0)
    if history.slowest_pole is not None and history.memory is None:
        slowest = 1 - history.slowest_pole
        fastest = min(4 * slowest, 1.0)
    if history.fastest_pole is not None:
        fastest = 1 - history.fastest_pole
    fastest = max(fastest, slowest)

    def spread(count: int) -> list[float]:
        return (1 - np.geomspace(slowest, fastest, count)[::-1]).tolist()

    return FilterBank(
        process,
        poles=spread(history.filters - 1) if history.poles is None else history.poles,
        product_features=history.product_features,
        product_poles=spread(history.product_filters),
    )

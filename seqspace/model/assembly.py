"""Builds the network that a recipe asks for."""

from collections.abc import Mapping

import torch

from seqspace.base.memory import require_memory
from seqspace.linear.dynamics import covariance
from seqspace.linear.first_order import FirstOrder
from seqspace.model.adaptation import Pace, build_filters, output_scale
from seqspace.model.recipe import Recipe
from seqspace.networks.encoders import BentShadow, Blank, Encoder, FilterBank, Shadow, Shadowed
from seqspace.networks.heads import Head
from seqspace.networks.policy import Policy, PolicyNetwork
from seqspace.networks.series import SeriesNetwork
from seqspace.networks.whitening import whitening
from seqspace.shocks.process import ShockProcess

# With the rule inside, the network's outputs are only a correction to it.
_CORRECTION = 0.25
# Where no linear solution says how far the state moves, it is taken to move by a tenth.
_FALLBACK_WHITENING = 10.0
_BENT_FACTORS, _SERIES_NUMBERS = 3, 300


def build_network(
    heads: Mapping[str, Head], process: ShockProcess, recipe: Recipe, pace: Pace,
    linear: FirstOrder | None, *, reduced: int, bends: int, saved: bool,
) -> tuple[Policy, int]:  # fmt: skip
    """The network, and about how many numbers it keeps alive for each state that it evaluates.

    A `saved` network's derived tensors are left for its weights to fill.
    """
    settings, outputs = recipe.network, sum(head.size for head in heads.values())
    assert settings.width
    sees_state, inside = settings.sees == "state", linear if settings.linear else None
    shadow = inside and Shadow(
        inside.motion[:reduced, :reduced], process.to_surprises() @ inside.impact[:, :reduced]
    )
    factors = None
    if linear:
        variance = covariance(linear, process.surprise_covariance())
        factors = whitening(variance, ranked=linear.basis is not None)
    elif sees_state:
        factors = _FALLBACK_WHITENING * torch.eye(reduced).double()
    if recipe.training.method == "newton":
        if sees_state:
            return SeriesNetwork(Blank(), heads, reduced, bends), _SERIES_NUMBERS
        if shadow and factors is not None:
            bent = BentShadow(shadow, factors[:, :_BENT_FACTORS], pace.persistence)
            return SeriesNetwork(bent, heads, None), _SERIES_NUMBERS
        filters = build_filters(process, recipe.history, pace)
        return SeriesNetwork(filters, heads, None), _SERIES_NUMBERS

    encoder: Encoder = build_filters(process, recipe.history, pace)
    trunks = len(heads) if settings.per_head else 1
    inputs, hidden = encoder.size + reduced * sees_state, settings.width * settings.depth
    weights = trunks * settings.width * (inputs + hidden + outputs)
    require_memory(40 * weights, "this network", "lower network.width or history.memory")
    if not saved and isinstance(encoder, FilterBank):
        encoder.standardise(process, min(pace.memory, 600))
    if shadow and factors is not None and not sees_state and recipe.history.kind == "filters":
        encoder = Shadowed(encoder, shadow, factors)
    scale = output_scale(heads, process, linear) * (_CORRECTION if inside else 1)
    network = PolicyNetwork(
        encoder, heads, scale, settings, recipe.seed, factors if sees_state else None
    )
    return network, trunks * 4 * (inputs + hidden)

"""Keeps some of training's paths on the way from a start that the solution must cover."""

from typing import Any

import torch
from torch import Tensor

from seqspace.base.values import Values
from seqspace.model.model import Model, Point

# One path in so many goes back to the start: from every other period, to four times a horizon.
_EVERY, _OFTEN, _TIMES = 4, 0.5, 4


def at_cover(model: Model, paths: int) -> Point:
    """The period [paths, ...] before that start, on the model's device and in its precision."""
    assert model.cover is not None

    def spread(value: Tensor) -> Tensor:
        like = model.process.anchor
        own = value.to(like if value.is_floating_point() else like.device)
        return own.expand(paths, *value.shape[1:])

    return model.cover.map(spread)


def covering(model: Model, states: Point, generator: torch.Generator) -> Point:
    """`states`, of which a few have gone back to row 0 of a path from the start."""
    if model.cover is None or model.risk != 1:
        return states
    before = at_cover(model, len(states))
    place = torch.arange(len(states), device=states.history.device)
    rarest = min(_TIMES / model.pace.horizon, _OFTEN)
    rate = _OFTEN * (rarest / _OFTEN) ** (place / len(states)) * (place % _EVERY == 2)
    kept = torch.empty_like(rate).uniform_(generator=generator) >= rate
    return states.where(kept, model.advance(before, model.draw(before, generator)))


def saved_cover(model: Model) -> dict[str, Any] | None:
    """As tensors and primitives, for a checkpoint."""
    if model.cover is None:
        return None
    own = model.cover.map(torch.clone)
    return {"values": dict(own.values), "history": own.history, "regimes": dict(own.regimes)}


def opened_cover(saved: dict[str, Any] | None) -> Point | None:
    if saved is None:
        return None
    return Point(Values(saved["values"]), saved["history"], Values(saved["regimes"]))

"""Tells whether a linear rule is any guide on the other side of a kink."""

import torch

from seqspace.base.streams import stream
from seqspace.linear.first_order import FirstOrder
from seqspace.linear.slopes import System

_PATHS, _PERIODS = 32, 100
# In units of the state's own size.
_FAR = 10.0


@torch.no_grad()
def explodes(system: System, linear: FirstOrder) -> bool:
    """Whether most paths run far beyond the linear solution's when the economy follows its rule.

    Where a limit binds at rest, the rule describes a multiplier. Once the limit is slack, the same
    slope is read as the choice itself.
    """
    if linear.basis is not None or not len(linear.rule):
        return False
    state, _, later, surprise = system.still(_PATHS)
    straight, seen, generator = state, len(linear.rule), stream(0)
    sizes, directions = torch.linalg.eigh(system.process.surprise_covariance())
    mixing = directions * sizes.clamp_min(0).sqrt()
    try:
        for _ in range(_PERIODS):
            surprise = surprise.normal_(generator=generator) @ mixing.T
            raw = state[:, :seen] @ linear.rule / system.output_unit
            state = system(state, raw, later, surprise).ahead
            straight = straight @ linear.motion + surprise @ linear.impact
    except (RuntimeError, IndexError):
        return True
    near = state[:, :seen].abs() < _FAR * (1 + straight[:, :seen].std(0))
    return bool(near.all(1).double().mean() < 0.5)

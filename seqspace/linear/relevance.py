"""Finds the entries of a small state that no policy depends on."""

import torch
from torch import Tensor

from seqspace.base.streams import stream
from seqspace.linear.slopes import System

_TRIALS, _FARTHEST = 24, 0.5


@torch.no_grad()
def relevant(system: System, rule: Tensor) -> Tensor:
    """Which of the state's numbers [seen] reach the conditions, today or through the state.

    A network that was shown the others would lean on them wherever they happen to move with the
    ones that matter. Each number is made NaN in turn, which shows the structure of the equations
    even where a slope is zero; several states are tried, for the sake of branches.
    What the linear `rule` [seen, outputs] reads matters too: wealth may be in no condition at all,
    and matter only because it must not explode.
    """
    seen, size = system.coordinates.seen, system.coordinates.size
    spread = torch.logspace(-3, 0, _TRIALS).double()[:, None] * _FARTHEST
    generator = stream(0)
    trials = [spread * part.normal_(generator=generator) for part in system.still(_TRIALS)]
    try:
        clean = system(*trials)
        spoilt = [part.repeat(seen, 1) for part in trials]
        spoilt[0][torch.eye(seen, size, dtype=torch.bool).repeat_interleave(_TRIALS, 0)] = torch.nan
        results = system(*spoilt)
    except (RuntimeError, IndexError):
        return torch.ones(seen, dtype=torch.bool)

    def changed(after: Tensor, before: Tensor) -> Tensor:
        same = after.unflatten(0, (seen, _TRIALS)).isclose(
            before, rtol=1e-12, atol=0, equal_nan=True
        )
        return ~same.all(1)

    found, moves = changed(results.errors, clean.errors).any(1), changed(results.ahead, clean.ahead)
    found |= rule.abs().amax(1) > 1e-8 * rule.abs().max()
    for _ in range(seen):
        found = found | (moves[:, :seen] & found).any(1)
    return found

"""Features that an economy's own equations supply.

Under the linear rule alone, the law of motion takes the state s to g(s). What g has beyond its
linear part, such as a return times a cohort's wealth, is what that cohort's policy responds to.
So where many entries of g bend, each is given to the series as a feature, and takes the place of
the many products that would otherwise have to build it.
"""

from collections.abc import Callable

import torch
from torch import Tensor, nn

from seqspace.base.streams import stream

# For fewer entries than this, products do as well and cost less.
_FEWEST = 4
# Entries are tried on states this far from rest, and bend if they then leave a line by so much.
_TRIED, _BENT = 1e-2, 1e-7
# Below this share of its resting value, an entry's log goes on as a straight line.
_LEAST_RATIO = 0.1


def find_bends(motion: Callable[[Tensor], Tensor], rest: Tensor) -> Tensor | None:
    """The entries [count] to use of `motion`, which takes moves [batch, size] of the state to
    those of the next. `rest` [size] is the steady state, in the same units."""
    moves = _TRIED * torch.randn(8, len(rest), generator=stream(0), dtype=rest.dtype)
    up, down, still = motion(torch.cat([moves, -moves, 0 * moves])).chunk(3)
    bent = torch.ones_like(rest, dtype=torch.bool)
    for form in (lambda ahead: ahead, lambda ahead: _in_logs(ahead, rest)):
        bent &= (form(up) + form(down) - 2 * form(still)).abs().amax(0) > _BENT
    return bent.nonzero()[:, 0] if bent.sum() >= _FEWEST else None


def _in_logs(moves: Tensor, rest: Tensor) -> Tensor:
    """To first order the same as `moves` [..., size]; in logs where `rest` [size] is positive."""
    level = torch.where(rest > 1e-3, rest, 1)
    held = (1 + moves / level).clamp_min(_LEAST_RATIO)
    return torch.where(rest > 1e-3, level * (held.log() + (1 + moves / level - held) / held), moves)


class Bends(nn.Module):
    """entries [count]: which of the state's. motion [size, size]: the linear law of motion."""

    entries: Tensor
    rest: Tensor
    motion: Tensor

    def __init__(self, entries: Tensor, rest: Tensor, motion: Tensor) -> None:
        super().__init__()
        parts = {"entries": entries, "rest": rest[entries], "motion": motion[:, entries]}
        for name, value in parts.items():
            self.register_buffer(name, value, persistent=False)

    def forward(self, state: Tensor, ahead: Tensor) -> Tensor:
        """[..., count], from s and g(s), each [..., size]."""
        bends = _in_logs(ahead[..., self.entries], self.rest) - state @ self.motion
        return bends.nan_to_num(0, 0, 0)

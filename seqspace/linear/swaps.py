"""Reads a state with portfolios by what its holdings are worth.

A swap of one asset for another changes nothing at first order. At second order it pays the swap
times the gap in returns, and without that product no condition would tell one portfolio from the
next (Devereux and Sutherland 2011, "Country portfolios in open economy macro-models"). So a policy
sees, in place of a state s with swaps w(s),

    s − its swaps + Σᵢ rᵢ(s) · w(s) Wᵢ.

The rᵢ are the few gaps in returns. Wᵢ holds the moves of the state that the linear rule would treat
as it should treat those payments. A policy that is trained under one portfolio then holds under
another.
"""

import torch
from torch import Tensor

from seqspace.linear.slopes import System

_STEP, _FAINT, _MOST_RETURNS = 1e-4, 1e-4, 6


@torch.no_grad()
def payments(system: System, swaps: Tensor, rule: Tensor, gain: Tensor) -> tuple[Tensor, Tensor]:
    """The loadings [seen, count] of r, and W [count, swaps, seen].

    swaps [swaps, seen] are orthonormal. rule [seen, outputs] and gain [conditions, outputs] are in
    the `system`'s units.
    """
    seen = len(rule)
    others = torch.linalg.svd(swaps).Vh[len(swaps) :]

    def errors(moves: Tensor) -> Tensor:
        state, _, later, surprise = system.still(len(moves))
        state[:, :seen] = _STEP * moves
        raw = state[:, :seen] @ rule
        ahead = system(state, raw, later, surprise).ahead - system.rest.ahead
        return system(state, raw, ahead[:, :seen] @ rule, surprise).errors

    def mixed(other: Tensor) -> Tensor:
        corners = torch.cat([swaps + other, -swaps - other, swaps - other, other - swaps])
        up, down, left, right = errors(corners).chunk(4)
        return ((up + down - left - right) / (4 * _STEP**2)).nan_to_num(0, 0, 0) @ gain

    asked = torch.stack([*map(mixed, others)])
    mixes, sizes, moves = torch.linalg.svd(asked.flatten(1), full_matrices=False)
    count = min(int((sizes > _FAINT * sizes[0]).sum()), _MOST_RETURNS)
    moves = (sizes[:, None] * moves)[:count].view(count, *asked.shape[1:])
    return others.T @ mixes[:, :count], moves @ torch.linalg.pinv(others @ rule, rtol=1e-6) @ others


def by_worth(state: Tensor, swaps: Tensor, returns: Tensor, paid: Tensor) -> Tensor:
    """`state` [..., seen] as a policy sees it. The last two are as `payments` gives them."""
    held = state @ swaps.T
    products = ((state @ returns)[..., None] * held[..., None, :]).flatten(-2)
    return state - held @ swaps + products @ paid.flatten(0, 1)

"""The price that clears a market, by safeguarded Newton steps."""

from collections.abc import Callable

import torch
from torch import Tensor


def clearing_price(
    excess_demand: Callable[[Tensor], Tensor],
    guess: Tensor,
    *,
    steps: int,
    max_step: float = 0.5,
) -> Tensor:
    """The positive price [...] at which `excess_demand` is zero, for a batch of markets at once.

    excess_demand: maps prices [2, ...] to demand less supply [2, ...], and may solve a whole
        household problem by EGM on the way. It must be positive below the clearing price and
        negative above it. The leading dimension holds two nearby prices, which give the slope.
    guess: where to start [...], such as the network's price.
    steps: Newton steps in the log price. All are taken, so no tensor is read in Python. From a
        guess within a few percent, four reach the precision of float64.
    max_step: the largest move of the log price in one step.

    Each step narrows a bracket around the root. A step that would leave the bracket bisects it,
    and one whose slope is flat or points uphill moves `max_step` towards the root.
    No gradient reaches the result.
    """
    with torch.no_grad():
        # The square root would suit an exact function; demand is a long sum, with more rounding.
        nudge = torch.finfo(guess.dtype).eps ** 0.4
        log_price = guess.log()
        low = torch.full_like(log_price, -torch.inf)
        high = torch.full_like(log_price, torch.inf)
        for _ in range(steps):
            excess, nudged = excess_demand(torch.stack([log_price, log_price + nudge]).exp())
            low = torch.where(excess > 0, log_price, low)
            high = torch.where(excess < 0, log_price, high)
            fall = (excess - nudged) / nudge
            step = torch.where(fall > 0, excess / fall, excess.sign() * max_step)
            trial = log_price + step.clamp(-max_step, max_step)
            # Landing on the far end of the bracket overshoots too, or full steps could cycle.
            overshoots = ((trial <= low) | (trial >= high)) & (trial != log_price)
            log_price = torch.where(overshoots, (low + high) / 2, trial)
            log_price = torch.where(excess.isnan(), excess, log_price)
        return log_price.exp()

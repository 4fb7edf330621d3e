"""Many scalar roots at once."""

from collections.abc import Callable

import torch
from torch import Tensor


def newton(
    function: Callable[[Tensor], tuple[Tensor, Tensor]],
    start: Tensor,
    *,
    steps: int,
    bracket: tuple[Tensor | float, Tensor | float] | None = None,
) -> Tensor:
    """A root [...] for each entry of `start` [...], after a fixed number of Newton steps.

    function: gives its value and its slope, entry by entry.
    bracket: a point where the function is negative and one where it is positive, in that order.
        It narrows as the search goes, and a step that would leave it bisects it instead.
    Without a bracket, an entry whose slope is zero stays where it is.
    """
    x = start
    if bracket is not None:
        negative, positive = (torch.zeros_like(start) + end for end in bracket)
        x = x.clamp(torch.minimum(negative, positive), torch.maximum(negative, positive))
    for _ in range(steps):
        value, slope = function(x)
        flat = slope == 0
        trial = x - value / slope.masked_fill(flat, torch.inf)
        if bracket is not None:
            negative = torch.where(value < 0, x, negative)
            positive = torch.where(value > 0, x, positive)
            inside = ((trial - negative).sign() * (trial - positive).sign() <= 0) & ~flat
            sound = (inside & trial.isfinite()) | (value == 0)
            trial = torch.where(sound, trial, (negative + positive) / 2)
        x = trial
    return x

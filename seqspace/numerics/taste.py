"""Discrete choices under extreme-value taste shocks."""

import torch
from torch import Tensor


def logit_choice(values: Tensor, *, scale: float, dim: int = -1) -> tuple[Tensor, Tensor]:
    """The expected best of the options along `dim`, and the probability of each.

    Each option's value carries an independent Gumbel shock with mean zero and this `scale`.
    Returns scale · log Σ exp(values / scale), without `dim`, and probabilities shaped as `values`.
    An option worth −inf is never taken. A scale of zero gives the maximum, and splits ties evenly.
    """
    if scale < 0:
        raise ValueError(f"the scale of taste shocks must not be negative, but is {scale:g}")
    best = values.amax(dim, keepdim=True)
    # Subtracting before dividing keeps every exponent at or below zero, however small the scale.
    if scale < torch.finfo(values.dtype).tiny:
        odds = (values == best).to(values.dtype)
    else:
        odds = ((values - best) / scale).exp()
    total = odds.sum(dim, keepdim=True)
    return (best + scale * total.log()).squeeze(dim), odds / total

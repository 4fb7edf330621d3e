"""Turns correlated inputs into uncorrelated factors of like size."""

import torch
from torch import Tensor

# Inputs are in units of their own level, so one that moves by less than this moves by rounding.
_STILL = 1e-11


def whitening(
    covariance: Tensor, *, ranked: bool, faintest: float = 1e-9, most: int = 12
) -> Tensor:
    """A matrix [inputs, factors], the largest factor first, without directions that never move.

    A faint direction is magnified only so far, since it may be no more than curvature.
    ranked: the inputs' sizes say how much they matter, as those of a reduced state do. Only
        the `most` largest factors are then kept.
    faintest: the least variance that is kept, as a share of the largest input's.
    """
    covariance = covariance.nan_to_num(0, 0, 0)
    deviation = covariance.diagonal().clamp_min(0).sqrt()
    if not len(deviation) or deviation.max() <= _STILL:
        return covariance[:, :0]
    unit = deviation.max().expand_as(deviation) if ranked else deviation
    inverse = torch.where(deviation > _STILL, 1 / unit, 0)
    sizes, directions = torch.linalg.eigh(covariance * inverse * inverse[:, None])
    kept = (sizes > faintest).nonzero()[:, 0].flip(0)[: most if ranked else None]
    floor = 1e-5 if ranked else 1e-3
    return inverse[:, None] * directions[:, kept] * (sizes[kept] + floor).rsqrt()


def whitening_after(
    covariance: Tensor, leading: list[int], *, faintest: float, most: int
) -> Tensor:
    """As a ranked `whitening`, but the `leading` inputs come first, each less what the earlier ones
    explain. A product with one of them, such as a regime, is then one term and not many."""
    covariance = covariance.nan_to_num(0, 0, 0)
    left, columns = torch.eye(len(covariance)).to(covariance), []
    for index in leading:
        variance = left[:, index] @ covariance @ left[:, index]
        if variance > (1e-3 * covariance[index, index]).clamp_min(_STILL**2):
            columns.append(left[:, index, None] / variance.sqrt())
            left = left - columns[-1] @ (columns[-1].T @ covariance @ left)
    rest = whitening(left.T @ covariance @ left, ranked=True, faintest=faintest, most=most)
    return torch.cat([*columns, left @ rest], 1)[:, :most]

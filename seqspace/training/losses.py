"""Residuals and targets as scalar losses."""

import torch
from torch import Tensor

from seqspace.contract.pieces import Residual, Target


def _mean(values: Tensor, weight: Tensor | None) -> Tensor:
    if weight is None:
        return values.mean()
    weight = weight.detach()
    return (values * weight).mean() / weight.mean()


def residual_loss(residual: Residual) -> Tensor:
    return _mean(residual.value.square(), residual.weight)


def target_loss(target: Target) -> Tensor:
    goal = target.target.detach()
    scale = goal.abs() if target.scale is None else target.scale
    error = (target.prediction - goal) / (scale.detach() if isinstance(scale, Tensor) else scale)
    squares = error.square()
    if target.huber:
        # The pseudo-Huber loss, in a form that does not cancel for tiny errors.
        squares = 2 * squares / (1 + torch.sqrt(1 + squares / target.huber**2))
    return _mean(squares, target.weight)

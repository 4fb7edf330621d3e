"""What a solver must bring to zero, whether an economy states it as residuals or as targets."""

import torch
from torch import Tensor

from seqspace.base.values import Values
from seqspace.contract.equations import Equations
from seqspace.contract.evaluation import as_residuals, overrides
from seqspace.contract.future import Future


def conditions(economy: Equations, now: Values, future: Future) -> tuple[Values, Values]:
    """The errors by name, each [batch, cells], and the settled `now` that they came from.

    A cell is multiplied by the root of its weight, so that a sum of squares is the weighted one.
    """
    settled = Values({**now, **economy.settle(now, future)})
    residuals = economy.training_residuals(now, future)
    if not residuals and not overrides(economy, "targets"):
        residuals = economy.residuals(settled, future)
    errors = Values({n: _weighted(r.value, r.weight) for n, r in as_residuals(residuals).items()})
    for name, target in economy.targets(settled, future).items():
        scale = target.target.abs() if target.scale is None else target.scale
        errors[name] = _weighted((target.prediction - target.target) / scale, target.weight)
    return errors, settled


def joined(errors: Values) -> Tensor:
    """All the errors side by side: [batch, conditions]."""
    return torch.cat(list(errors.values()), -1)


def _weighted(error: Tensor, weight: Tensor | None) -> Tensor:
    cells = error.reshape(len(error), -1)
    if weight is None:
        return cells
    weight = weight.detach().expand_as(error).reshape(cells.shape).clamp_min(0)
    return cells * (weight / weight.mean(-1, keepdim=True).clamp_min(1e-30)).sqrt()

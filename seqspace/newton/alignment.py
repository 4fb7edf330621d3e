"""Moves hinge units onto the kinks that they are near, by Levenberg-Marquardt with the weights
projected out (Kaufman 1975)."""

import torch
from torch import Tensor

from seqspace.networks.series import Series
from seqspace.newton import settings


def aligned(units: Tensor, factors: Tensor, root: Tensor, basis: Tensor, errors: Tensor) -> Tensor:
    """`units` [count, size] moved so as to fit `errors` [batch, targets] better.

    factors [size, batch]. root [batch]: the roots of the states' weights, which `errors` and the
    orthonormal `basis` [features, batch] of the other features include.
    """

    def beyond(rows: Tensor) -> Tensor:
        return rows - (rows @ basis.T) @ basis

    def fitted(units: Tensor) -> list[Tensor]:
        rows = beyond(Series.hinges(factors, units) * root)
        gram = rows @ rows.T
        inverse = torch.linalg.inv_ex(gram + 1e-10 * gram.diagonal().diag())[0]
        weights = inverse @ rows @ errors
        return [units, rows, inverse, weights, errors - rows.T @ weights]

    damping, best = errors.new_tensor(1e-2), fitted(units)
    for _ in range(settings.ALIGNING_ROUNDS):
        units, rows, inverse, weights, left = best
        t = units @ factors
        slopes = beyond(((t * (t * t + 1).rsqrt() * root)[:, None] * factors).flatten(0, 1))
        shared, each = slopes @ rows.T, weights[:, None].expand(-1, len(factors), -1).flatten(0, 1)
        curvature = (slopes @ slopes.T - shared @ inverse @ shared.T) * (each @ each.T)
        gradient = ((slopes @ left) * each).sum(1)
        unit = (curvature.diagonal() + 1e-3 * curvature.diagonal().mean()).diag()
        move = torch.linalg.solve_ex(curvature + damping * unit, gradient)[0].nan_to_num(0, 0, 0)
        moved = units + move.view_as(units)
        rounding = 1 / moved[:, 1:].norm(dim=1, keepdim=True)
        trial = fitted(moved * (rounding / settings.SHARPEST).clamp_max(1))
        better = trial[-1].norm() < left.norm()
        best = [torch.where(better, new, old) for new, old in zip(trial, best, strict=True)]
        damping = torch.where(better, damping / 5, damping * 20)
    return best[0]

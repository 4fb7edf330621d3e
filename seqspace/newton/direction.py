"""Solves (1 + d − ΠF) δ = Πu, by GMRES with the horizon P as its preconditioner.

Within the Krylov space, δ minimises

    ‖P (Πu − (1 + d − ΠF) δ)‖² + θ² ‖(1 − Π) F δ‖² / (1 + d)²,

in standard deviations. The second term leaves the solution Πu = 0 as it is. It holds the step back
where projecting has made a root near 1 that F itself does not have.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from seqspace.newton import settings
from seqspace.newton.horizon import Horizon
from seqspace.newton.measures import Ruler
from seqspace.newton.projection import AtRest, Projection

# Looking at the progress reads the device, so it is done after these many directions.
_LOOKS = (3, 6, 10, 15, 25)
# With more numbers than this, what lies outside the features is measured on some of the states.
_MOST_NUMBERS = 2**19


class Direction(NamedTuple):
    """coefficients [count, outputs]: δ. asked [batch, outputs]: Fδ."""

    coefficients: Tensor
    asked: Tensor


def direction(
    projection: Projection | AtRest, horizon: Horizon, ruler: Ruler, step: Tensor,
    damping: float, tolerance: float,
) -> Direction:  # fmt: skip
    """The solution for u = `step` [batch, outputs], to within this share of itself."""
    wanted = horizon.carry(projection.fit(step), damping)
    most = min(settings.MOST_DIRECTIONS, wanted.numel())
    # Each direction v, as it is and in standard deviations; P(1 + d − ΠF)v; Fv; and (1 − Π)Fv.
    tried, asked = wanted.new_zeros(most, wanted.numel()), step.new_empty(most, step.numel())
    width = ruler(wanted).shape[1]
    felt, images = (wanted.new_zeros(most, len(wanted) * width) for _ in range(2))
    some = slice(None, None, 1 + 2 * (len(step) * width // _MOST_NUMBERS))
    outside = step.new_empty(most, len(step[some]) * width)
    price = (
        settings.OUTSIDE_PRICE
        / (1 + damping)
        * (some.step * projection.weight[some]).sqrt()[:, None]
    )
    goal, latest = ruler(wanted).flatten(), wanted
    for count in range(1, most + 1):
        row = count - 1
        for _ in range(2):  # Once is not enough against rounding.
            latest = latest - (felt @ ruler(latest).flatten() @ tried).view_as(wanted)
        latest = latest / ruler(latest).norm().clamp_min(1e-300)
        pull = projection.asked_by(latest)
        inside = projection.fit(pull)
        image = horizon.carry((1 + damping) * latest - inside, damping)
        tried[row], felt[row] = latest.flatten(), ruler(latest).flatten()
        images[row], asked[row] = ruler(image).flatten(), pull.flatten()
        outside[row] = (ruler(pull[some] - projection.values(inside, some)) * price).flatten()
        latest = image
        if count in _LOOKS or count == most:
            penalty = projection.team.total(outside[:count] @ outside[:count].T)
            mixture, left = _least_squares(images[:count], goal, penalty)
            if left < tolerance:
                break
    return Direction(
        (mixture @ tried[:count]).view_as(wanted), (mixture @ asked[:count]).view_as(step)
    )


def _least_squares(images: Tensor, goal: Tensor, penalty: Tensor) -> tuple[Tensor, float]:
    """The best mixture [count] of `images` [count, numbers] under the `penalty` [count, count], and
    the share of the `goal` that no mixture reaches."""
    rows = torch.cat([images, goal[None]])
    gram = rows @ rows.T
    both = torch.cat([gram.flatten(), penalty.flatten()]).nan_to_num(0, 0, 0).cpu().numpy()
    whole, extra = both[: gram.numel()].reshape(gram.shape), both[gram.numel() :]
    square, overlap, size = whole[:-1, :-1], whole[-1, :-1], whole[-1, -1]
    plain, mixture = (
        np.linalg.lstsq(square + added, overlap, rcond=1e-13)[0]
        for added in (0, extra.reshape(square.shape))
    )
    left = max(size - plain @ overlap, 0) / max(size, 1e-300)
    return goal.new_tensor(mixture), left**0.5

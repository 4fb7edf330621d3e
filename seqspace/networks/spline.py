"""A head whose outputs are the values of a spline, in logs."""

import numpy as np
import torch
from scipy.interpolate import make_interp_spline
from torch import Tensor

from seqspace.base.errors import InputError
from seqspace.networks.functions import FunctionHead
from seqspace.networks.heads import LOG_LIMIT


class Spline(FunctionHead):
    """A positive function: the steady state's times the exp of a cubic spline.

    The outputs are that spline's values at the first point and at `knots` others. A relative error
    is linear in them, so Newton steps can use the steady state's slopes however far a kink moves.
    increasing: wherever the product would fall, it stays level.
    """

    anchor: Tensor
    spline: Tensor | None

    def __init__(
        self, *, knots: int | None = None, crowding: float = 1.0, increasing: bool = False,
        scale: float | Tensor | None = None,
    ) -> None:  # fmt: skip
        super().__init__(knots=knots, crowding=crowding, scale=scale)
        if crowding < 1:
            raise InputError(f"a Spline head's crowding must be at least 1, not {crowding:g}")
        self.increasing = increasing

    def bind(self, anchor: Tensor) -> None:
        points = self.count_points(anchor)
        count = min((self.knots or points) + 1, points)
        self.layout = (*anchor.shape[:-1], count)
        self.size = torch.Size(self.layout).numel()
        self.require(anchor.isfinite() & (anchor > 0), "positive")
        if self.increasing:
            self.rises(anchor, "increasing")
        self.register_buffer("anchor", anchor.clone())
        self.register_buffer("spline", None, persistent=False)
        if count < points:
            self.spline = _through_knots(count, points, self.crowding).to(anchor)

    def forward(self, raw: Tensor) -> Tensor:
        logs = raw.clamp(-LOG_LIMIT, LOG_LIMIT).unflatten(-1, self.layout)
        values = self.anchor * (logs if self.spline is None else logs @ self.spline).exp()
        if not self.increasing:
            return values
        return torch.cat([values[..., :1], values.diff().clamp_min(0)], -1).cumsum(-1)


def _through_knots(count: int, points: int, crowding: float) -> Tensor:
    """[count, points]: the splines that are 1 at one knot and 0 at the others.

    The knots crowd towards the first point, until they are one point apart.
    """
    order = np.arange(count)
    knots = order + (points - count) * (order / (count - 1)) ** crowding
    spline = make_interp_spline(knots, np.eye(count), k=min(3, count - 1))
    return torch.from_numpy(spline(np.arange(points)).T.copy())

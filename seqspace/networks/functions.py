"""What the heads that output whole functions on a grid have in common."""

import torch
from torch import Tensor

from seqspace.base.errors import InputError
from seqspace.networks.heads import Head
from seqspace.numerics.grids import spline_basis

# Outputs within this bound can be mixed and summed without overflow in float32.
_RAW_LIMIT = 1e15
# Whitening magnifies no direction more than this many times the most visible one. With more, the
# optimiser's noise drives the faint directions out of the range in which they act linearly.
_MOST_MAGNIFIED = 15.0


class FunctionHead(Head):
    """Outputs functions [..., *rows, n] along the last dimension of its steady state [*rows, n].

    Each row takes `levels` outputs that place the function, and then those that shape its cells.

    knots: the number of cubic spline coefficients that shape a row. If None, each cell has
        an output of its own.
    crowding: 1 spreads the knots evenly over the grid's points, and 2 puts half of them on the
        first quarter, for functions that are rough near a constraint.
    whiten: weights that broadcast to [*rows, n], such as the loss's. If given, each row's outputs
        are mixed so that they move it in orthogonal ways, and an output of 0.01 moves it by up to
        0.01 in weighted root mean square: relatively if the steady state is positive, else in
        levels.
    """

    levels = 1
    basis: Tensor | None
    mixing: Tensor | None

    def __init__(
        self,
        *,
        knots: int | None = None,
        crowding: float = 1.0,
        whiten: Tensor | None = None,
        scale: float | Tensor | None = None,
        anchored: bool = True,
    ) -> None:
        super().__init__(scale=scale, anchored=anchored)
        if knots is not None and knots < 1:
            raise InputError(f"a head needs at least 1 knot, not {knots}")
        if not crowding > 0:
            raise InputError(f"a head's crowding must be positive, not {crowding:g}")
        if whiten is not None and not anchored:
            raise InputError("only an anchored head can be whitened")
        self.knots = knots
        self.crowding = crowding
        self.whiten = whiten

    def count_points(self, anchor: Tensor) -> int:
        if anchor.dim() == 0 or anchor.shape[-1] <= self.levels:
            raise InputError(
                f"a {type(self).__name__} head needs a grid of at least {self.levels + 1} points"
            )
        return anchor.shape[-1]

    def bind(self, anchor: Tensor) -> None:
        cells = self.count_points(anchor) - self.levels
        knots = min(self.knots or cells, cells)
        self.layout = (*anchor.shape[:-1], self.levels + knots)
        self.size = torch.Size(self.layout).numel()
        self.register_buffer("basis", None)
        if knots < cells:
            self.basis = spline_basis(knots=knots, points=cells, crowding=self.crowding).to(anchor)
        self.register_buffer("mixing", None)
        if self.anchored:
            self.require(anchor.isfinite(), "finite")
            self.remember(anchor)
        if self.whiten is not None:
            self.mixing = self._whitening(anchor, self.whiten.to(anchor))

    def forward(self, raw: Tensor) -> Tensor:
        raw = raw.clamp(-_RAW_LIMIT, _RAW_LIMIT).unflatten(-1, self.layout)
        if self.mixing is not None:
            raw = torch.einsum("...i,...ij->...j", raw, self.mixing)
        level, shape = raw.split([self.levels, self.layout[-1] - self.levels], -1)
        if self.basis is not None:
            shape = shape @ self.basis
        return self.bend(level, shape) if self.anchored else self.build(level, shape)

    def remember(self, anchor: Tensor) -> None:
        """Check the steady state, and keep what `bend` needs of it as buffers."""
        raise NotImplementedError

    def bend(self, level: Tensor, shape: Tensor) -> Tensor:
        """The anchored form, from `level` [..., *rows, levels] and `shape` [..., *rows, cells]."""
        raise NotImplementedError

    def build(self, level: Tensor, shape: Tensor) -> Tensor:
        """The paper's form, from the same arguments."""
        raise NotImplementedError

    def require(self, holds: Tensor, quality: str) -> None:
        """Refuse a steady state that lacks a `quality` which this head guarantees."""
        if not holds.all():
            raise InputError(f"a {type(self).__name__} head needs a steady state that is {quality}")

    def rises(self, values: Tensor, quality: str) -> Tensor:
        """The steps of `values` [*rows, n], which may fall by no more than a solver's rounding."""
        steps = values.diff()
        self.require(steps >= -1e-7 * values.abs().amax(-1, keepdim=True), quality)
        return steps.clamp_min(0)

    def _whitening(self, anchor: Tensor, weight: Tensor) -> Tensor:
        """The inverse square root [*rows, m, m] of each row's weighted Gram matrix."""
        outputs, step = self.layout[-1], 1e-5
        nudges = step * torch.eye(outputs).to(anchor).repeat(1, self.size // outputs)
        jacobian = ((self(nudges) - self(-nudges)) / (2 * step)).movedim(0, -2)
        if (anchor > 0).all():
            jacobian = jacobian / anchor.unsqueeze(-2)
        weight = weight.expand_as(anchor)
        if not ((weight >= 0).all() and (weight.sum(-1) > 0).all()):
            raise InputError("whitening weights must be nonnegative, with some mass in every row")
        weight = weight / weight.sum(-1, keepdim=True)
        sizes, directions = torch.linalg.eigh((jacobian * weight.unsqueeze(-2)) @ jacobian.mT)
        sizes = sizes.clamp_min(sizes[..., -1:] / _MOST_MAGNIFIED**2)
        return (directions * sizes.rsqrt().unsqueeze(-2)) @ directions.mT

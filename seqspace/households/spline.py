"""The head of a rule with few rows."""

from torch import Tensor

from seqspace.networks.heads import LOG_LIMIT
from seqspace.networks.spline import Spline
from seqspace.numerics.compiled import array, suits


class RisingSpline(Spline):
    """An increasing `Spline`, in two passes over its values where the CPU allows."""

    def __init__(self, *, knots: int | None, crowding: float) -> None:
        super().__init__(knots=knots, crowding=crowding, increasing=True)

    def forward(self, raw: Tensor) -> Tensor:
        if self.spline is None or not suits(raw, self.anchor):
            return super().forward(raw)
        from seqspace.households.kernels import scale_and_level

        values = (
            raw.clamp(-LOG_LIMIT, LOG_LIMIT).reshape(-1, self.layout[-1]) @ self.spline
        ).exp_()
        scale_and_level(array(self.anchor), array(values))
        return values.view(*raw.shape[:-1], *self.anchor.shape)

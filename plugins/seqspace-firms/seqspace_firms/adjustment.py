"""The cost of adjusting capital: ψ(k′, k) = k f(g), where g = k′/k − 1 and f(g) = ξ(g) g²/2."""

from dataclasses import dataclass
from typing import NamedTuple

from torch import Tensor
from torch.nn.functional import leaky_relu

SHARPNESS = 400.0
# Beyond this the sigmoid is flat to rounding, and its tail would be slow subnormal numbers.
_SATURATED = 40.0


class Cost(NamedTuple):
    """f and its first two derivatives at `growth`. `slope` is also ψ₁."""

    growth: Tensor
    level: Tensor
    slope: Tensor
    curvature: Tensor

    @property
    def slope_in_k(self) -> Tensor:
        """ψ₂, the derivative in the capital that the firm starts with."""
        return self.level - (1 + self.growth) * self.slope


@dataclass(frozen=True, kw_only=True)
class Adjustment:
    """ξ moves from `down` to `up` along a steep sigmoid. Its kinked limit inverts in closed form,
    which gives starting points for Newton's method."""

    up: float
    down: float

    def __call__(self, growth: Tensor) -> Cost:
        x = (SHARPNESS * growth).clamp(-_SATURATED, _SATURATED)
        s = x.sigmoid()
        gap = self.up - self.down
        xi = self.down + gap * s
        bend = gap / 2 * x * s * (1 - s)  # g ξ′(g) / 2
        return Cost(
            growth=growth,
            level=xi * growth * growth / 2,
            slope=(xi + bend) * growth,
            curvature=xi + bend * (4 + x * (1 - 2 * s)),
        )

    @property
    def least_curvature(self) -> float:
        """The least f″ that a Newton step should trust. Beside the kink f″ dips below the smaller
        ξ by a sixth of the gap between them, and so turns negative when they are far apart."""
        return max(min(self.up, self.down) / 2, abs(self.up - self.down) / 3)

    def growth_at_slope(self, slope: Tensor) -> Tensor:
        """The g at which f′(g) = `slope`, in the kinked limit."""
        return leaky_relu(slope, self.up / self.down) / self.up

    def growth_at_outlay(self, outlay: Tensor) -> Tensor:
        """The larger g at which g + f(g) = `outlay`, in the kinked limit."""
        scaled = leaky_relu(outlay, self.down / self.up) * (2 * self.up)
        return 2 * outlay / (1 + (1 + scaled).clamp_min(0).sqrt())

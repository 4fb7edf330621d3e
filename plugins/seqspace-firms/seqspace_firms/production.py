"""The firms' side: output, the dividend floor, and the choice of capital."""

from dataclasses import dataclass

import torch
from torch import Tensor

from seqspace import Values
from seqspace.numerics import interpolate, lottery
from seqspace_firms.adjustment import Adjustment
from seqspace_firms.curve import log_cubic
from seqspace_firms.parameters import Calibration

_NEWTON_STEPS = 2
# The least k′/k that a choice may imply.
_LEAST_KEPT = 1e-3


@dataclass(frozen=True)
class Production:
    """Firms with productivities `z` [3, 1] and a histogram on `grid` [n].

    Capital `k` broadcasts to [..., 3, m], and need not lie on the grid.
    """

    calibration: Calibration
    z: Tensor
    grid: Tensor

    @property
    def adjustment(self) -> Adjustment:
        return Adjustment(up=self.calibration.adjust_up, down=self.calibration.adjust_down)

    @property
    def axes(self) -> dict[str, Tensor]:
        return {"z": self.z[:, 0], "k": self.grid}

    def size(self, k: Tensor) -> Tensor:
        """(z k^α)^(1/(α+ζ)), to which a firm's labour and output are proportional."""
        c = self.calibration
        return self.z ** (1 / (c.alpha + c.zeta)) * k ** (c.alpha / (c.alpha + c.zeta))

    def aggregate(self, A: Tensor, mass: Tensor) -> tuple[Tensor, Tensor]:
        """Y [...], and output per unit of size [...], at the wage that employs all labour."""
        total = integral(self.size(self.grid), mass)
        Y = A * total ** (self.calibration.alpha + self.calibration.zeta)
        return Y, Y / total

    def output(self, intensity: Tensor, k: Tensor) -> Tensor:
        """y [..., 3, m], from output per unit of size [...]."""
        return intensity[..., None, None] * self.size(k)

    def floor(self, y: Tensor, k: Tensor) -> Tensor:
        """The least dividend that each firm must pay: `dividend_floor`, where it can.

        A floor above what an unproductive firm can sustain would drive it to zero capital, where
        no choice is feasible. So the floor never forces a firm to sell capital, to shrink so fast
        that the last unit frees under half its value, or to leave the grid.
        """
        c = self.calibration
        growth = min(c.delta, 0.5 / c.adjust_down) * (self.grid[0] / k - 1).clamp_max(0)
        most = self.dividend(y, k, growth, self.adjustment(growth).level)
        return most.clamp_max(c.dividend_floor)

    def dividend(self, y: Tensor, k: Tensor, growth: Tensor, cost: Tensor) -> Tensor:
        """d, where the firm grows by `growth` at an adjustment `cost` per unit of capital."""
        c = self.calibration
        return (c.alpha + c.zeta) * y - k * (growth + c.delta + cost)

    def choose(self, q: Tensor, y: Tensor, k: Tensor) -> tuple[Tensor, Tensor]:
        """k′/k − 1 and λ [..., 3, m] that solve (1 + ψ₁)(1 + λ) = q(k′) and respect the floor.

        q: the expected, discounted marginal value [..., 3, n] of each k′ on the grid.
        """
        c, adjustment = self.calibration, self.adjustment
        budget = ((c.alpha + c.zeta) * y - self.floor(y, k)) / k - c.delta

        # EGM with the kinked cost comes close, and Newton steps on the true equations finish.
        kept = (1 + adjustment.growth_at_slope(q - 1)).clamp_min(_LEAST_KEPT)
        start = interpolate(k, self.grid / kept, kept, extrapolate=False) - 1
        growth = start = torch.minimum(start, adjustment.growth_at_outlay(budget))
        value, elasticity = log_cubic(k * (1 + start), self.grid, q)
        fall = (-elasticity).clamp_min(0) * value / (1 + start)
        for _ in range(_NEWTON_STEPS):
            cost = adjustment(growth)
            price = (1 + cost.slope).clamp_min(_LEAST_KEPT)
            gain = value - fall * (growth - start) - price
            resistance = cost.curvature.clamp_min(adjustment.least_curvature) + fall
            wanted, allowed = gain / resistance, (budget - growth - cost.level) / price
            growth = growth + torch.minimum(wanted, allowed)
        multiplier = (wanted - allowed).clamp_min(0) * resistance / price
        return growth.clamp_min(_LEAST_KEPT - 1), multiplier

    def outcome(
        self, y: Tensor, k: Tensor, growth: Tensor, multiplier: Tensor
    ) -> dict[str, Tensor]:
        """What follows from a policy, each [..., 3, m]. The firm's condition equates today's
        `marginal_cost` with the expected, discounted `marginal_value` of tomorrow."""
        c, cost = self.calibration, self.adjustment(growth)
        return {
            "y": y,
            "k_next": k * (1 + growth),
            "multiplier": multiplier,
            "dividend": self.dividend(y, k, growth, cost.level),
            "marginal_cost": (1 + cost.slope) * (1 + multiplier),
            "marginal_value": (1 - c.delta + c.alpha * y / k - cost.slope_in_k) * (1 + multiplier),
        }

    def slack(self, outcome: Values, k: Tensor) -> Tensor:
        """(d − floor)/k."""
        return (outcome.dividend - self.floor(outcome.y, k)) / k

    def move(self, mass: Tensor, k_next: Tensor, z_matrix: Tensor) -> Tensor:
        """Next year's histogram [..., 3, n]. Start-ups take the place of the firms that exit."""
        return z_matrix.mT @ lottery(mass, k_next, self.grid)


def integral(value: Tensor, mass: Tensor) -> Tensor:
    """The sum [...] of `value` over a histogram [..., states, n]."""
    return (value * mass).sum((-2, -1))

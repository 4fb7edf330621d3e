"""The households' side: budgets, saving in shares, and the owners' discount factor."""

from dataclasses import dataclass

import torch
from torch import Tensor

from seqspace.numerics import egm_consumption, interpolate, lottery
from seqspace_firms.parameters import Calibration
from seqspace_firms.production import integral


@dataclass(frozen=True)
class Households:
    """Households with efficiencies `e` [2, 1], moved by `matrix`, and shares on `grid` [n].

    Prices are [...], and policies [..., 2, n]. `resale` is (1 − τ) Γ, the part of today's price
    that a share bought last year fetches.
    """

    calibration: Calibration
    e: Tensor
    matrix: Tensor
    grid: Tensor
    resale: float

    @property
    def axes(self) -> dict[str, Tensor]:
        return {"e": self.e[:, 0], "theta": self.grid}

    def payoff(self, p: Tensor, D: Tensor) -> Tensor:
        return D + self.resale * p

    def income(self, p: Tensor, w: Tensor, I_su: Tensor) -> Tensor:
        """Wages and the profit on start-ups [..., 2, 1]."""
        profit = (1 - self.calibration.survival) * p - I_su
        return self.e * per_cell(w) + per_cell(profit)

    def consume(self, planned: Tensor, cash: Tensor, p: Tensor) -> Tensor:
        """c, from the consumption `planned` by one who freely chooses each θ′."""
        return egm_consumption(planned, per_cell(p) * self.grid, cash)

    def shares(self, consumption: Tensor, cash: Tensor, p: Tensor) -> Tensor:
        """θ′, from the budget."""
        return (cash - consumption) / per_cell(p)

    def marginal_utility(self, consumption: Tensor) -> Tensor:
        """E_e[u′(c′)] by today's e and θ′, from next year's `consumption`."""
        utility = consumption**-self.calibration.gamma
        low, high = utility[..., :1, :], utility[..., 1:, :]
        return torch.addcmul(self.matrix[:, :1] * low, self.matrix[:, 1:], high)

    def discount(
        self, mass: Tensor, consumption: Tensor, shares: Tensor, marginal_utility: Tensor
    ) -> Tensor:
        """Λ′ [nodes, ...]: the θ′-weighted mean of β E_e[u′(c′)] / u′(c)."""
        c = self.calibration
        # In units of consumption the function is nearly straight, and is read as EGM reads it.
        tomorrow = interpolate(shares, self.grid, marginal_utility ** (-1 / c.gamma))
        votes = mass * shares
        mean = integral((tomorrow / consumption) ** -c.gamma, votes)
        return c.beta * mean / (votes.sum((-2, -1)) + 1e-12)

    def rule_of_thumb(self) -> Tensor:
        """The θ′ [2, n] that the paper's second stage starts households from."""
        return torch.stack([(0.7 * self.grid - 0.1).clamp_min(0), 0.7 * self.grid + 0.6])

    def move(self, mass: Tensor, shares: Tensor) -> Tensor:
        """Next year's histogram."""
        return self.matrix.mT @ lottery(mass, shares, self.grid)


def per_cell(aggregate: Tensor) -> Tensor:
    """[...] as [..., 1, 1], to broadcast against a policy."""
    return aggregate[..., None, None]

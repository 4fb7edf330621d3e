"""What the network predicts. Both forms hand the same policies to the same economics."""

import math

import torch
from torch import Tensor
from torch.nn.functional import softplus

from seqspace import Target, Values
from seqspace.heads import Consumption, Decreasing, Head, Increasing, Positive, Real, Spline
from seqspace.numerics import interpolate
from seqspace_firms.households import Households, per_cell
from seqspace_firms.production import Production


class MarginalForm:
    """Expectations on the grids of choices, from which EGM gives policies whose
    kinks at the constraints are exact.

    value: Γ E[Λ′ × marginal value] [3, n], by next year's z and k′. Today's z matrix mixes its
        rows into q, so the network need not learn the matrix.
    planned: the consumption [2, n] of a household that freely chooses each θ′, over `goods`.
    price: p over `goods` to the power γ.

    `goods` is what firms leave to be consumed. It inherits the kinks of investment, and every
    error in `value`; dividing it out leaves the network two smooth functions to learn, and stops
    firms' and households' errors from chasing each other through Λ′.
    """

    # Predicted prices lie well within 1% of the clearing ones.
    checking_steps = 3

    def __init__(self, firms: Production, households: Households) -> None:
        self.firms, self.households = firms, households
        self.calibration = firms.calibration

    def heads(self) -> dict[str, Head]:
        c = self.calibration
        scale = math.hypot(max(c.sigma_calm, c.sigma_uncertain), c.z_spread / 4, 1e-6) / 2
        return {name: Positive(scale=scale) for name in ("value", "planned", "price")}

    def at_rest(self, found: Values) -> dict[str, Tensor]:
        return {
            "value": found.value,
            "planned": found.planned / found.goods,
            "price": found.p / found.goods**self.calibration.gamma,
        }

    def firm_policy(self, now: Values, y: Tensor, k: Tensor) -> tuple[Tensor, Tensor]:
        """k′/k − 1 and λ at any k."""
        return self.firms.choose(now.z_matrix @ now.value, y, k)

    def price(self, now: Values) -> Tensor:
        return now.price * now.goods**self.calibration.gamma

    def consumption(self, now: Values) -> Tensor:
        return self.households.consume(now.planned * per_cell(now.goods), now.cash, now.p)

    def household_targets(self, now: Values) -> dict[str, Target]:
        return {
            "consumption": Target(now.planned, now.planned_solved / per_cell(now.goods)),
            "price": Target(now.price, now.p / now.goods**self.calibration.gamma),
        }


class SplineForm(MarginalForm):
    """The default: the same functions through splines, whose outputs are few enough for a
    linear solution. With that inside, training takes a third of the steps."""

    def heads(self) -> dict[str, Head]:
        # Firms' constraints bind anywhere on their grid, and households' only at the bottom.
        return {
            "value": Spline(knots=140),
            "planned": Spline(knots=20, crowding=4),
            "price": Positive(),
        }


class Softplus(Real):
    """A positive number, as the paper makes one."""

    def bounded(self, value: Tensor) -> Tensor:
        return softplus(value.clamp_min(-10))

    def unbounded(self, value: Tensor) -> Tensor:
        return value + (-(-value).expm1()).log()


class PaperForm:
    """The paper's: k′ increasing, λ decreasing, c through its MPCs, and p, none of them anchored.

    k′ is counted in steps of the grid, so that an untrained network keeps firms on it.
    """

    # An unanchored price may start a factor of ten away.
    checking_steps = 12

    def __init__(self, firms: Production) -> None:
        self.grid = firms.grid
        self.spacing = (self.grid[-1] / self.grid[0]).log() / (len(self.grid) - 1)

    def heads(self) -> dict[str, Head]:
        return {
            "k_steps": Increasing(anchored=False),
            "shadow_price": Decreasing(anchored=False),
            "mpc": Consumption(anchored=False),
            "price": Softplus(anchored=False),
        }

    def at_rest(self, found: Values) -> dict[str, Tensor]:
        return {
            "k_steps": (found.k_next / self.grid[0]).log() / self.spacing,
            "shadow_price": found.multiplier,
            "mpc": Consumption.propensities(found.c, found.cash),
            "price": found.p,
        }

    def firm_policy(self, now: Values, y: Tensor, k: Tensor) -> tuple[Tensor, Tensor]:
        """k′/k − 1 and λ at any k, by linear interpolation."""
        grid = self.grid
        steps = now.k_steps.clamp(-len(grid), 2 * len(grid))
        policy = torch.stack([grid[0] * (steps * self.spacing).exp() / grid - 1, now.shadow_price])
        growth, multiplier = interpolate(k, grid, policy, extrapolate=False)
        return growth, multiplier

    def price(self, now: Values) -> Tensor:
        return now.price

    def consumption(self, now: Values) -> Tensor:
        # Otherwise the consumption target would bend dividends and the price to suit itself.
        return Consumption.spend(now.mpc, now.cash.detach())

    def household_targets(self, now: Values) -> dict[str, Target]:
        mpc = Consumption.propensities(now.c, now.cash).clamp(1e-3, 1)
        return {
            "consumption": _in_logs(now.c_predicted, now.c),
            "mpc": _in_logs(now.mpc, mpc),
            "price": _in_logs(now.price, now.p),
        }


def _in_logs(prediction: Tensor, target: Tensor) -> Target:
    """The relative error, in a form that neither explodes for a tiny target nor loses its
    gradient for a tiny prediction. An unanchored network meets both."""
    return Target(prediction.log(), target.log(), scale=1.0)

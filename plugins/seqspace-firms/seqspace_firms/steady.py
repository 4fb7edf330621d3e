"""The steady state: A = 1, and z moves by both matrices mixed at their ergodic shares."""

import math
from collections.abc import Callable
from functools import cache

import torch
from scipy.optimize import brentq
from scipy.special import expit
from torch import Tensor

from seqspace import InputError, Values
from seqspace.numerics import stationary_consumption, stationary_histogram
from seqspace_firms.households import Households
from seqspace_firms.parameters import Calibration
from seqspace_firms.production import Production, integral

# With more mass than this on a grid's end, the grid and not the economy sets the answer.
_MOST_AT_AN_END = 0.05


class SteadySolver:
    """Finds the return on shares at which households hold them all. At each return, firms are
    solved at the wage that employs all labour. Every solve starts from the last one."""

    def __init__(
        self, firms: Production, households: Households, z_matrix: Tensor, *, owners_weight: float
    ) -> None:
        self.firms, self.households, self.z_matrix = firms, households, z_matrix
        self.owners_weight = owners_weight
        self.calibration = firms.calibration
        self.found = Values(value=firms.grid.expand(3, -1) ** -0.2)
        self.log_intensity = -0.25

    def solve(self) -> Values:
        """Both histograms, both policies and the aggregates, with no batch dimension."""
        place = _root(self._excess_shares, start=2.0, step=0.5, reach=8.0)
        if place is None:
            raise InputError(
                "no return on shares makes households hold exactly all of them; give them more "
                "income risk (e_spread, e_stay) or raise options.theta_max"
            )
        self._excess_shares(place)
        found = self.found
        for what, mass, fix in (
            ("firms outgrow", found.firms[:, -1], "raise options.k_max"),
            ("firms fall off", found.firms[:, 0], "lower options.k_min or dividend_floor"),
            ("households outgrow", found.households[:, -1], "raise options.theta_max"),
        ):
            if mass.sum() > _MOST_AT_AN_END:
                raise InputError(f"{mass.sum():.0%} of {what} their grid at rest; {fix}")
        return found

    def _excess_shares(self, place: float) -> float:
        """Log shares demanded. `place` is the logit of the return within the range where the
        price is finite and saving is bounded."""
        c, households, found = self.calibration, self.households, self.found
        R = households.resale + (1 / c.beta - households.resale) * float(expit(place))
        self._clear_labour(c.beta + self.owners_weight * (1 / R - c.beta))
        D = integral(found.dividend, found.firms)
        if not D > 0:
            raise InputError("firms pay no dividends at rest; raise zeta or dividend_floor")
        p = D / (R - households.resale)
        I_su = (1 - c.survival) / c.survival * integral(found.k_next, found.firms)
        w = (1 - c.alpha - c.zeta) * found.Y
        cash = households.income(p, w, I_su) + R * p * households.grid
        planned = stationary_consumption(
            p * households.grid,
            cash,
            c.beta * R * households.matrix,
            gamma=c.gamma,
            start=found.get("planned"),
        )
        consumption = households.consume(planned, cash, p)
        shares = households.shares(consumption, cash, p)
        mass = stationary_histogram(shares, households.grid, households.matrix)
        found.update(p=p, cash=cash, planned=planned, c=consumption, shares=shares, households=mass)
        found["goods"] = w + D - I_su
        return math.log(integral(shares, mass).item() + 1e-9)

    def _clear_labour(self, discount: float) -> None:
        """Secant steps on log output per unit of size, in which the gap is nearly straight."""
        c = self.calibration
        x, slope = self.log_intensity, 1 + c.alpha * (1 - c.alpha - c.zeta) / c.zeta
        gap = self._labour_gap(x, discount)
        for _ in range(50):
            if abs(gap) < 1e-11:
                self.log_intensity = x
                return
            step = min(max(-gap / slope, -0.5), 0.5)
            x, last = x + step, gap
            gap = self._labour_gap(x, discount)
            slope = max((gap - last) / step, 1.0)
        raise InputError("no wage clears the labour market; lower dividend_floor or raise zeta")

    def _labour_gap(self, log_intensity: float, discount: float) -> float:
        firms, found, survival = self.firms, self.found, self.calibration.survival
        y = math.exp(log_intensity) * firms.size(firms.grid)
        value = found.value
        for _ in range(3000):
            policy = firms.choose(self.z_matrix @ value, y, firms.grid)
            outcome = firms.outcome(y, firms.grid, *policy)
            value, last = survival * discount * outcome["marginal_value"], value
            change = (value / last - 1).abs().max()
            if not change > 1e-12:
                break
        if not change < 1e-9:
            raise InputError(
                "the marginal value of capital does not settle; lower dividend_floor, or bring "
                "adjust_up and adjust_down closer together"
            )
        mass = survival * stationary_histogram(outcome["k_next"], firms.grid, self.z_matrix)
        Y, intensity = firms.aggregate(mass.new_ones(()), mass)
        found.update(outcome, value=value, firms=mass, Y=Y)
        return log_intensity - intensity.log().item()


def _root(
    rising: Callable[[float], float], *, start: float, step: float, reach: float
) -> float | None:
    """The root of a rising function, or None if there is none within `reach` of `start`."""
    function = cache(rising)
    direction = -1 if function(start) > 0 else 1
    near = start
    while abs(near - start) < reach:
        far = near + direction * step
        if direction * function(far) >= 0:
            return brentq(function, near, far, xtol=1e-10)
        near = far
    return None


def persistence(c: Calibration, z_matrix: Tensor) -> float:
    """How slowly prices forget a shock, which sets the network's memory.

    The spread of wealth moves more slowly still, but barely moves prices, and filters slow enough
    to follow it cost more accuracy than they bring. It gets a margin, and the check's memory test.
    """
    discount = c.survival * c.beta
    user_cost = 1 / discount - 1 + c.delta
    # The stable root of a representative firm, which its owners' wish for smooth consumption
    # slows down as an adjustment cost does.
    friction = (c.adjust_up + c.adjust_down) / 2 + c.gamma * c.alpha / user_cost
    middle = 1 + discount + discount * user_cost * (1 - c.alpha) / friction
    capital = (middle - math.sqrt(middle**2 - 4 * discount)) / (2 * discount)
    z = torch.linalg.eigvals(z_matrix).abs().sort().values[-2].item()
    return 1 - (1 - max(capital, z)) * 2 / 3

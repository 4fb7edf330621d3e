"""The stationary equilibrium in the earlier heads' terms, and figures that describe it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor

from seqspace import Economy, Gaussian, SteadyState, Values
from seqspace.households import Households, Income
from seqspace.numerics import egm_consumption
from seqspace_krusell_smith.capital import Capital
from seqspace_krusell_smith.settings import Calibration


@dataclass(frozen=True)
class Stationary:
    """Capital, and [income states, points] for the rest."""

    K: float
    cash: Tensor
    planned: Tensor
    consumption: Tensor
    histogram: Tensor


class _AtRest(Economy):
    """The household block at the prices of `firm`, which takes K."""

    firm: Callable[[Tensor], Values]
    households: Households
    beta: float
    start: float

    def shocks(self) -> dict[str, Gaussian]:
        return {"none": Gaussian()}

    def guess(self) -> SteadyState:
        return SteadyState(state={"K": self.start})

    def period(self, state: Values, policy: Values) -> dict[str, Tensor]:
        firm = self.firm(state.K)
        return {"saved": self.households(beta=self.beta, r=firm.r, wage=firm.w).A}

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        return {"K": now.saved}

    def variables(self, now: Values) -> dict[str, Tensor]:
        return {"K": now.K}


def stationary_equilibrium(
    economy: Capital, A: Tensor, L: Tensor, earnings: Tensor, matrix: Tensor
) -> Stationary:
    """As the household block finds it, for income in wages [states] and its transitions."""
    c, rest = economy.calibration, _AtRest()
    rest.firm, rest.beta = lambda K: economy.firm(A, K, L), c.beta
    rest.start = float(economy.guess().state["K"])
    rest.households = Households(economy.options, Income(earnings, matrix), gamma=c.gamma)
    rest.households.grid = economy.grid  # A subclass may have made its own.
    steady = rest.steady
    firm, planned = rest.firm(steady.state.K), steady.policy.planned
    cash = (1 + firm.r) * economy.grid + firm.w * earnings[:, None]
    consumption, mass = (
        egm_consumption(planned, economy.grid, cash),
        matrix.T @ steady.state.histogram,
    )
    return Stationary(float(steady.state.K), cash, planned, consumption, mass)


def wealth_persistence(found: Stationary, grid: Tensor) -> float:
    """How much of an extra unit of wealth is still held a period later, weighted by wealth."""
    kept = (found.cash - found.consumption).diff() / grid.diff()
    wealth = (found.histogram * grid)[:, 1:]
    return float((kept * wealth).sum() / wealth.sum())


def capital_elasticity(c: Calibration, found: Stationary, grid: Tensor) -> float:
    """Roughly how log consumption should move with log K, at a given cash in hand.

    A representative household's Euler equation gives the whole response. Part of it comes from
    households' own cash, and this is the rest.
    """
    mass, K = found.histogram, found.K
    R = float((found.cash[0, -1] - found.cash[0, 0]) / grid[-1])
    C = float((mass * found.consumption).sum())
    fall_in_r = (1 - c.alpha) * (R - 1 + c.delta)
    # K's root solves (1 − root)(R − root) = root · C/K · fall_in_r / (γR).
    middle = (1 + R + C / K * fall_in_r / (c.gamma * R)) / 2
    root = middle - math.sqrt(middle**2 - R)
    slopes = found.consumption.diff() / found.cash.diff()
    mpc = torch.cat([slopes, slopes[:, -1:]], -1)
    extra_cash = (R - fall_in_r) * grid + c.alpha * found.cash[:, :1]
    missing = (R - root) * K - (mass * mpc * extra_cash).sum()
    return max(float(missing / C), 0.0)

"""The default form: each cohort's two choices, solved from its predicted expectations.

Choices are those of the cohorts that have a future, so each is [..., cohorts − 1].
"""

import torch
from torch import Tensor

from seqspace import Choice, Economy, Future, Values
from seqspace_olg.calibration import Calibration
from seqspace_olg.steady import Riskless


def anchors(c: Calibration, rest: Riskless) -> dict[str, Tensor | float]:
    """The riskless choices, and the expectations under which cohorts would make them."""
    saving, consumption = (torch.tensor(x) for x in (rest.life.saving, rest.life.consumption))
    k_next = rest.capital_share * saving
    change = k_next - k_next.roll(1)
    left = consumption - c.adjustment_cost * change.square()
    # A cohort at its limit would rather consume what tomorrow's Euler equation says.
    unconstrained = left[1:] * c.beta ** (-1 / c.gamma)
    later = torch.where(saving[:-1] > 0, left[:-1] * rest.R ** (1 / c.gamma), unconstrained)
    cost = (1 + 2 * c.adjustment_cost * change[:-1]).clamp_min(1e-3)
    return {
        "k_next": k_next[:-1],
        "b_next": rest.R * (saving - k_next)[:-1],
        "p": 1 / rest.R,
        "later": later,
        "log_payoff": (rest.R * cost).log(),
    }


def solve_choices(economy: Economy, c: Calibration, cash: Tensor, k: Tensor) -> dict[str, Tensor]:
    """The price p, and next period's capital and bonds.

    later is E[β u′(c′)]^(−1/γ), and log_payoff the log of capital's payoff, weighted by u′(c′).
    Both are nearly linear in a cohort's own holdings.
    """
    rest, power, has_bonds = economy.steady.extra, 1 / c.gamma, c.bond_supply > 0

    def expected(future: Future) -> dict[str, Tensor]:
        marginal = c.beta * future.c[..., 1:] ** -c.gamma
        payoff = future.expect(marginal * (future.R + future.marginal_cost[..., 1:]))
        mean = future.expect(marginal)
        return {"later": mean**-power, "log_payoff": (payoff / mean).clamp_min(1e-9).log()}

    def gaps(x: Values) -> dict[str, Tensor]:
        """What each Euler equation would have a cohort consume, less what it does."""
        change = x.capital - k
        consumption = (cash - x.capital).addcmul(change, change, value=-c.adjustment_cost)
        cost = (2 * c.adjustment_cost * change).clamp_min(-0.999).log1p()
        by_capital = ((cost - x.log_payoff) * power).exp() * x.later
        if not has_bonds:
            return {"capital": by_capital - consumption}
        p = x.price[..., None]
        consumption = consumption.addcmul(p, x.bonds, value=-1)
        return {"capital": by_capital - consumption, "bonds": p**power * x.later - consumption}

    choices = {"capital": Choice(rest.k_next, minimum=0)}
    if has_bonds:
        choices["bonds"] = Choice(rest.b_next, minimum=0, supply=c.bond_supply, price=rest.p)
    guess = {"later": rest.later, "log_payoff": rest.log_payoff}
    x = economy.choose(choices, gaps=gaps, expected=expected, guess=guess)
    if not has_bonds:
        return {"p": rest.p.expand(cash.shape[:-1]), "k_next": x.capital, "b_next": 0 * x.capital}
    return {"p": x.price, "k_next": x.capital, "b_next": x.bonds}

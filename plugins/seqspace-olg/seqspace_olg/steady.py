"""The riskless economy, in which capital and bonds are one asset with one return."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq

from seqspace import InputError
from seqspace_olg.calibration import Calibration

# The rental rates searched for a steady state. With few cohorts and many bonds they are huge.
RENTAL_RATES = np.geomspace(1e-4, 1e5, 400)


@dataclass(frozen=True, kw_only=True)
class LifeCycle:
    """A household's plan at constant prices; each entry is [cohorts].

    saving: the value of the assets taken into next period.
    desired: consumption if this age alone could borrow.
    mpc: the share of one more unit of cash that would then be consumed.
    """

    consumption: np.ndarray
    saving: np.ndarray
    desired: np.ndarray
    mpc: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Riskless:
    """The steady state; R is the gross return on both assets."""

    log_D: float
    delta: float
    K: float
    w: float
    R: float
    life: LifeCycle

    @property
    def cash(self) -> np.ndarray:
        """Each cohort's income and wealth [cohorts]."""
        return self.life.consumption + self.life.saving

    @property
    def capital_share(self) -> float:
        """Capital's share of wealth, the same in every cohort's portfolio."""
        return min(self.K / self.life.saving.sum(), 1.0)


def life_cycle(income: np.ndarray, *, R: float, beta: float, gamma: float) -> LifeCycle:
    """The exact plan of a household that earns `income` [cohorts] and cannot borrow.

    Life splits into spells that start and end with no assets. Within one, consumption grows at
    the Euler rate, from the highest level that needs no debt at any later age.
    """
    log_growth = math.log(beta * R) / gamma
    ages = np.arange(len(income))
    with np.errstate(divide="ignore"):
        log_earnings = np.log(income) - ages * math.log(R)
    log_costs = ages * (log_growth - math.log(R))

    # A spell is (first age, log value of its income, log cost of its consumption per unit of
    # level). One that could afford more than the next saves for it, and the two merge.
    spells: list[tuple[int, float, float]] = []
    for age in range(len(income)):
        start, earned, cost = age, log_earnings[age], log_costs[age]
        while spells and spells[-1][1] - spells[-1][2] >= earned - cost:
            start, earlier, earlier_cost = spells.pop()
            earned, cost = np.logaddexp(earned, earlier), np.logaddexp(cost, earlier_cost)
        spells.append((start, earned, cost))

    consumption, saving, mpc = (np.zeros_like(income) for _ in range(3))
    end = len(income)
    for start, earned, cost in reversed(spells):
        spell, end = slice(start, end), start
        consumption[spell] = np.exp(earned - cost + log_growth * ages[spell])
        saving[spell] = _assets(income[spell] - consumption[spell], R)

    later = 1.0
    mpc[-1] = later
    for age in reversed(range(len(income) - 1)):
        mpc[age] = 1 / (1 + math.exp(log_growth) / (R * later))
        later = mpc[age] if saving[age] > 0 else 1.0
    shortfall = np.append(consumption[1:] / math.exp(log_growth) - consumption[:-1], 0)
    desired = consumption + (1 - mpc) * shortfall
    return LifeCycle(consumption=consumption, saving=saving, desired=desired, mpc=mpc)


def _assets(surplus: np.ndarray, R: float) -> np.ndarray:
    """Saving over a spell, summed in the direction in which rounding errors shrink."""
    saving = np.zeros_like(surplus)
    if R < 1:
        for age in range(len(surplus) - 1):
            saving[age] = R * saving[age - 1] + surplus[age]
    else:
        for age in reversed(range(1, len(surplus))):
            saving[age - 1] = (saving[age] - surplus[age]) / R
    return saving.clip(min=0)


@lru_cache(maxsize=8)
def riskless_steady_state(c: Calibration) -> Riskless:
    """The steady state with the lowest return at which households hold all capital and bonds."""
    log_D = c.resting_log_D()
    delta = 2 * c.delta / (1 + math.exp(log_D))
    labor = c.labor_shares()

    def at(R: float) -> Riskless:
        K = (c.alpha / (R - 1 + delta)) ** (1 / (1 - c.alpha))
        w = (1 - c.alpha) * K**c.alpha
        life = life_cycle(labor * w, R=R, beta=c.beta, gamma=c.gamma)
        return Riskless(log_D=log_D, delta=delta, K=K, w=w, R=R, life=life)

    def excess_saving(R: float) -> float:
        rest = at(R)
        return rest.life.saving.sum() / (rest.K + c.bond_supply / R) - 1

    low, returns = None, max(1 - delta, 0) + RENTAL_RATES
    for R in returns:
        if excess_saving(R) < 0:
            low = R
        elif low is None:
            raise InputError(
                "there is no steady state: households save too much even when capital earns "
                "nothing; lower beta or raise delta"
            )
        else:
            return at(brentq(excess_saving, low, R, xtol=1e-15, rtol=1e-15))
    most = max(rest.R * (rest.life.saving.sum() - rest.K) for rest in map(at, returns))
    if most <= 0:
        raise InputError(
            "there is no steady state: at no return do households save enough to own the "
            "capital; move labor towards the young, or raise beta"
        )
    raise InputError(
        f"there is no steady state: at no return do {c.cohorts} cohorts save enough to buy "
        f"{c.bond_supply:g} bonds; lower bond_supply to well under {most:.2g}, or raise cohorts"
    )

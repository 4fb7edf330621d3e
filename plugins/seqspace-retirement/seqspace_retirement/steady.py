"""The deterministic steady state, with depreciation at its ergodic mean."""

import math
from functools import cache

import torch
from scipy.optimize import brentq
from torch import Tensor

from seqspace import InputError, SteadyState, Values
from seqspace.numerics import ergodic_distribution
from seqspace_retirement.life_cycle import LifeCycle

# Participation is measured relative to itself down to this level, and in points below it.
LEAST_PARTICIPATION = 1e-6
# With more than this mass at the grid's top, the grid and not the economy would set capital.
MOST_AT_TOP = 0.02


def solve_steady_state(economy: LifeCycle) -> SteadyState:
    """Find the capital per worker at whose prices households supply just that."""
    c = economy.calibration
    delta = c.delta * economy.shocks()["regime"].ergodic @ economy.delta_factors

    @cache
    def households(log_ratio: float) -> Values:
        return _at_prices(economy, *economy.prices(delta.new_tensor(log_ratio).exp(), delta))

    def excess(log_ratio: float) -> float:
        now = households(log_ratio)
        K, L = (now.histogram * economy.grid).sum(), (economy.mass(now) * economy.labour).sum()
        return float(K / L) / math.exp(log_ratio) - 1

    # Start where capital is a little over half of a period's output, and walk to a sign change.
    near = math.log(0.6) / (1 - c.alpha)
    step = math.copysign(0.2, excess(near))
    while excess(near + step) * step > 0:
        near, step = near + step, 1.5 * step
        if abs(step) > 20:
            raise InputError("households save nothing at any interest rate; raise beta")
    root = brentq(excess, near, near + step, xtol=1e-13)
    now = households(root)
    _require_room(economy, now)
    if abs(excess(root)) > 1e-5:
        raise InputError(
            "the supply of capital jumps past demand, so no steady state lies on this grid; "
            "raise taste_scale or options.points"
        )
    participation = economy.mean_at_choice(now.work, now.histogram)
    guess = participation.clamp(LEAST_PARTICIPATION**2, 1 - LEAST_PARTICIPATION)
    return SteadyState(
        state={"delta": delta, "histogram": now.histogram},
        policy={"W": now.W, "participation_guess": guess},
        extra={"savers": economy.savers(now)},
        # A rule of thumb: wealth turns over with the cohorts, so memory lasts about two lives.
        persistence=math.exp(-10 / economy.cohorts),
    )


def _at_prices(economy: LifeCycle, w: Tensor, R: Tensor) -> Values:
    """Households' choices and their stationary histogram at constant prices."""
    cash = economy.cash(w, R)
    # Each pass makes one more cohort exact, from the oldest down, so any increasing start will do.
    W = economy.grid.log1p().expand(economy.cohorts - 1, len(economy.mixing), -1)
    for _ in range(economy.cohorts):
        now = Values(economy.choose(cash, economy.plan(W), W), cash=cash, W=W)
        W = economy.continuation(now.V)

    now["histogram"] = torch.zeros_like(now.V)
    now.histogram[..., 0] = ergodic_distribution(economy.mixing) / economy.cohorts
    for _ in range(200 * economy.cohorts):
        before, now["histogram"] = now.histogram, economy.age(economy.savers(now))
        if (now.histogram - before).abs().sum() < 1e-13:
            break
    return now


def _require_room(economy: LifeCycle, now: Values) -> None:
    o = economy.options
    at_top = float(now.histogram[..., -1].sum())
    if at_top > MOST_AT_TOP:
        raise InputError(
            f"{at_top:.0%} of households want more capital than the grid's top of {o.top:g}; "
            "raise options.top, or lower beta or bequest_weight"
        )

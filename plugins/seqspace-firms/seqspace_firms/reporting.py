"""What a simulation records and what the plots show."""

import torch
from torch import Tensor

from seqspace import Profile, Values
from seqspace_firms.households import Households
from seqspace_firms.production import Production, integral

# The paper's form never gives a λ of exactly zero.
_LEAST_MULTIPLIER = 1e-6


def variables(now: Values, firms: Production) -> dict[str, Tensor]:
    c = firms.calibration
    binding = now.firms / c.survival * (now.multiplier > _LEAST_MULTIPLIER)
    return {
        "A": now.log_A.exp(),
        "K": integral(firms.grid, now.firms),
        "Y": now.Y,
        "C": integral(now.c, now.households),
        "I": (c.alpha + c.zeta) * now.Y - now.D,
        "I_su": now.I_su,
        "w": now.w,
        "p": now.p,
        "D": now.D,
        "constrained": binding.sum((-2, -1)),
        "excused": integral(firms.floor(now.y, firms.grid) < c.dividend_floor, binding),
    }


def profiles(now: Values, firms: Production, households: Households) -> dict[str, Profile]:
    mpc = now.c.diff() / now.cash.diff()
    return {
        "k_next": Profile(now.k_next, firms.axes),
        "multiplier": Profile(now.multiplier, firms.axes),
        "dividend": Profile(now.dividend, firms.axes),
        "firms": Profile(now.firms, firms.axes, distribution=True),
        "consumption": Profile(now.c, households.axes),
        "mpc": Profile(torch.cat([mpc, mpc[..., -1:]], -1), households.axes),
        "households": Profile(now.households, households.axes, distribution=True),
    }


def cautions(at_rest: Values, firms: Production) -> list[str]:
    excused = variables(at_rest, firms)["excused"].item()
    if excused < 1e-4:
        return []
    return [
        f"{excused:.2%} of firms at rest could pay the dividend floor only by selling capital, and "
        "pay less (see the variable 'excused'); lower calibration.dividend_floor to bind them all"
    ]

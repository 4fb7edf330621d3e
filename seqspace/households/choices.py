"""One period's choices by the endogenous grid method. Functions are [..., rows, points].

`planned` is the consumption of one who freely chooses each point of the grid as next period's
assets, and `cash` is all that one at each point has without choosing to work.
"""

import torch
from torch import Tensor

from seqspace.numerics.compiled import array, rows, suits
from seqspace.numerics.interpolation import interpolate

_NEWTON_STEPS, _TINY = 6, 1e-30


def consume(
    planned: Tensor, grid: Tensor, gross: Tensor, income: Tensor, limit: Tensor
) -> dict[str, Tensor]:
    """Cash is gross · grid + income. Those two and the limit are [..., rows, 1]."""
    if suits(planned, grid, gross, income, limit):
        from seqspace.households import kernels

        shape = torch.broadcast_tensors(planned, gross, income, limit)[0].shape
        c, a, batch = planned.new_empty(shape), planned.new_empty(shape), shape[:-1]
        prices = (rows(price[..., 0], batch, 0) for price in (gross, income, limit))
        filled = (array(choice).reshape(-1, len(grid)) for choice in (c, a))
        kernels.consume(array(grid), rows(planned, batch, 1), *prices, *filled)
        return {"c": c, "a": a}
    cash = gross * grid + income
    c = torch.minimum(interpolate(cash, planned + grid, planned), cash - limit)
    return {"c": c, "a": cash - c}


def consume_and_work(
    planned: Tensor, grid: Tensor, cash: Tensor, limit: Tensor,
    *, pay: Tensor, disutility: Tensor | float, gamma: float, frisch: float,
) -> dict[str, Tensor]:  # fmt: skip
    """Hours meet disutility · n^(1/frisch) = pay · c^−gamma, also at the borrowing limit."""
    power, effort = gamma * frisch, (pay.clamp_min(_TINY) / disutility) ** frisch
    needed = planned + grid - pay * effort * planned**-power
    a = interpolate(cash, needed, grid).maximum(limit)
    start = interpolate(cash, needed, planned, extrapolate=False)
    c = _affordable(cash - a, pay * effort, power, start)
    return {"c": c, "a": a, "n": effort * c**-power}


def _affordable(spare: Tensor, earning: Tensor, power: float, start: Tensor) -> Tensor:
    """The c that solves c = spare + earning · c^−power.

    With each term on the side where it is positive, the logs of both sides are nearly straight
    in log c, so a few Newton steps reach rounding.
    """
    owed, owned = (-spare).clamp_min(0), spare.clamp_min(0)

    def improved(c: Tensor) -> Tensor:
        earned = earning * c**-power
        uses, means = c + owed, earned + owned
        return c * (means / uses) ** (1 / (c / uses + power * earned / means))

    with torch.no_grad():
        c = start.detach()
        for _ in range(_NEWTON_STEPS - 1):
            c = improved(c)
    # From the root, one more step carries the exact slopes.
    return improved(c)

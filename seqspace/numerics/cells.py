"""Solves many small linear complementarity problems that share one market.

Each cell has a move x of one or two choices, within limits, and gaps g + M x + d q. A gap is zero
where its choice is free, not negative at a lower limit, and not positive at an upper one. The last
choice may be traded: the move q of its log price is then the one at which the cells' moves sum to a
given total.

Given the last choice, the first is a clamped line in it. So the last one's gap is the median of
three lines, and its root is the median of theirs. M must have positive principal minors (Cottle,
Pang and Stone 1992, The Linear Complementarity Problem, section 3.3).
"""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from seqspace.numerics.compiled import array, rows, suits

NO_LIMIT = 1e30
# Near substitutes leave so little of a slope that rounding could turn its sign.
_LEAST_SLOPE = 1e-6
_MOST_STEPS, _WIDEST = 60, 1.0


class Lines(NamedTuple):
    """The last choice's move, as clamp(clamp(free + tilt q, low, high) + slope q, floor, ceiling).
    Each is [batch, cells]."""

    free: Tensor
    tilt: Tensor
    low: Tensor
    high: Tensor
    slope: Tensor
    floor: Tensor
    ceiling: Tensor

    def at(self, price: Tensor) -> tuple[Tensor, Tensor]:
        """The moves [batch, cells] at `price` [batch, 1], and their sum's slope [batch, 1]."""
        free = self.free.addcmul(self.tilt, price)
        inner = free.clamp(self.low, self.high)
        wanted = inner.addcmul(self.slope, price)
        moves = wanted.clamp(self.floor, self.ceiling)
        slopes = self.slope.addcmul(self.tilt, free == inner) * (wanted == moves)
        return moves, slopes.sum(-1, keepdim=True)


def solved(
    gaps: Sequence[Tensor], slopes: Sequence[Sequence[Tensor]], at: Sequence[Tensor],
    lows: Sequence[Tensor], highs: Sequence[Tensor], supply: Tensor | None,
) -> tuple[list[Tensor], Tensor | None]:  # fmt: skip
    """The choices after their moves from `at`, and q [batch] if there is a `supply` [batch].

    All else is [batch, cells] for each choice. `slopes` holds M by column and then any d, each as a
    list over the gaps; no gradient passes through them.
    """
    given = [*gaps, *(slope for column in slopes for slope in column), *at, *lows, *highs]
    if len(gaps) == 2 and supply is not None and suits(*given, supply):
        from seqspace.numerics.cell_kernel import two_choices

        whole = [tuple(map(array, part)) for part in (given[:2], given[2:8])]
        short = [tuple(rows(x, supply.shape, 1) for x in part) for part in (at, given[10:])]
        ends = (_LEAST_SLOPE, _WIDEST, _rounding(supply), _MOST_STEPS)
        *found, price = map(torch.from_numpy, two_choices(*whole, *short, array(supply), *ends))
        return found, price

    by_price = slopes[-1] if supply is not None else [torch.zeros_like(gaps[0])] * len(gaps)
    own, floor, ceiling = slopes[len(gaps) - 1][-1], lows[-1] - at[-1], highs[-1] - at[-1]
    slope = -by_price[-1] / own
    if len(gaps) == 1:
        free = -gaps[0] / own
        lines = Lines(free, torch.zeros_like(free), free, free, slope, floor, ceiling)
    else:
        (first, across), back = slopes[0], slopes[1][0]
        passed = -across / first
        swapped = -1 / own.addcmul(passed, back).maximum(_LEAST_SLOPE * own)
        held = [-gaps[1].addcmul(across, end[0] - at[0]) / own for end in (lows, highs)]
        free, tilt = (part[1].addcmul(passed, part[0]) * swapped for part in (gaps, by_price))
        lines = Lines(
            free, tilt - slope, torch.minimum(*held), torch.maximum(*held), slope, floor, ceiling
        )
    rise = torch.zeros_like(slope[:, :1])
    if supply is not None:
        rise = clearing(lines, supply[:, None] - at[-1].sum(-1, keepdim=True))
    move = lines.at(rise)[0]
    choices = [(at[-1] + move).maximum(lows[-1])]
    if len(gaps) == 2:
        wanted = at[0] - gaps[0].addcmul(back, move).addcmul(by_price[0], rise) / first
        choices.insert(0, wanted.clamp(lows[0], highs[0]))
    return choices, None if supply is None else rise[:, 0]


def _rounding(like: Tensor) -> float:
    return 64 * torch.finfo(like.dtype).eps


def clearing(lines: Lines, total: Tensor) -> Tensor:
    """The price [batch, 1] at which the moves sum to `total`. A last Newton step carries the
    gradient, by the implicit function theorem."""
    with torch.no_grad():
        ends = torch.full_like(total, _WIDEST)
        price = _searched(Lines(*(part.detach() for part in lines)), total, 0 * ends, -ends, ends)
    if not any(part.requires_grad for part in (*lines, total)):
        return price
    moves, slope = lines.at(price)
    excess = moves.sum(-1, keepdim=True) - total
    return price - (excess - excess.detach()) / torch.where(slope < 0, slope, -torch.inf)


def _searched(
    lines: Lines, total: Tensor, price: Tensor, low: Tensor, high: Tensor, steps: int = _MOST_STEPS
) -> Tensor:
    """Newton steps within a bracket. Demand is piecewise linear, so they end exactly."""
    rounding = _rounding(total)
    for left in reversed(range(1 if total.is_meta else steps)):
        moves, slope = lines.at(price)
        excess = moves.sum(-1, keepdim=True) - total
        low, high = low.where(excess <= 0, price), high.where(excess >= 0, price)
        ahead = price - excess / slope
        going = ~((ahead - price).abs() <= rounding) & (high - low > rounding) & (excess.abs() > 0)
        halved = (low + high) / 2
        price = torch.where(going, ahead.where((ahead > low) & (ahead < high), halved), price)
        open_rows = going[:, 0] if total.is_meta else going[:, 0].nonzero()[:, 0]
        if 3 * len(open_rows) <= len(going):
            if len(open_rows):
                rest = Lines(*(part[open_rows] for part in lines))
                sums, start, below, above = (part[open_rows] for part in (total, price, low, high))
                price[open_rows] = _searched(rest, sums, start, below, above, left)
            break
    return price

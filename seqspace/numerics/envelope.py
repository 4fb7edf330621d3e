"""The endogenous grid method where the value of saving is not concave.

The Euler equation gives a path of (cash, consumption) points that may fold back on itself. Every
rising segment of the path that covers a level of cash is a local optimum there, and the best of
them is the global one. The two bounds on saving are the path's first and last segments.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from seqspace.base.errors import InputError
from seqspace.numerics.compiled import array, rows, suits
from seqspace.numerics.search import count_below

Pair = tuple[Tensor, Tensor]

# Keeps a segment that does not rise, and so is never chosen, from dividing by zero.
_NARROWEST = 1e-18


class Envelope(NamedTuple):
    """The best choice at each level of cash.

    consumption, value: [..., m].
    exact: [...], false for a problem whose folds did not fit in `spare`.
    """

    consumption: Tensor
    value: Tensor
    exact: Tensor


def upper_envelope(
    cash: Tensor, savings: Tensor, consumption: Tensor, *, gamma: float, spare: float | None = None,
    grid: Tensor | None = None,
) -> Envelope:  # fmt: skip
    """Maximise u(cash − s) + W(s) over s from savings[0] to savings[-1], for any increasing W.

    cash: [..., m], increasing along the last dimension and above savings[0].
    savings: [n], increasing.
    consumption: [..., n], where u′(consumption) = W′(savings). It is taken to be linear between
        the points, which defines W up to a constant; `value` sets W(savings[-1]) to zero.
    gamma: u(c) = (c^(1−γ) − 1)/(1−γ), or log c at γ = 1.
    spare: if None, the result is always exact, and takes log₂ m passes. A number allows one
        pass, several times faster, with room for that many further local optima per level of
        cash, on average over the batch. The caller must then look at `exact`.
    grid: [m], if each row of `cash` is a constant plus a multiple of it. That saves a search.

    On the CPU, unless a gradient is wanted, a compiled loop is always exact and needs neither of
    those two. On a GPU shapes are static. Memory is linear in m + n.
    """
    if grid is not None and grid.shape != cash.shape[-1:]:
        raise InputError("upper_envelope's grid needs one point for each level of cash, or None")
    batch = torch.broadcast_tensors(cash[..., 0], consumption[..., 0])[0].shape
    if suits(cash, savings, consumption):
        return _compiled(cash, savings, consumption, gamma, batch)
    cash = cash.expand(*batch, -1).reshape(-1, cash.shape[-1]).contiguous()
    planned = consumption.expand(*batch, -1).reshape(len(cash), -1)
    path, slots = _Path(savings, planned, gamma), math.ceil((spare or 0) * cash.numel())
    if spare is None:
        chosen, value = path.follow(_bisect(path, cash), cash)
        needed = torch.zeros_like(cash[:, 0], dtype=torch.long)
    else:
        chosen, value, needed = _propose(path, cash, _levels_passed(path, cash, grid), slots)
    exact = (needed.cumsum(0) <= slots) | (needed == 0)
    return Envelope(chosen.reshape(*batch, -1), value.reshape(*batch, -1), exact.reshape(batch))


def _compiled(
    cash: Tensor, savings: Tensor, consumption: Tensor, gamma: float, batch: torch.Size
) -> Envelope:
    from seqspace.numerics.kernels import best_segments

    chosen, value = (cash.new_empty(*batch, cash.shape[-1]) for _ in range(2))
    given = (rows(part, batch, 1) for part in (cash, consumption))
    filled = (array(part).reshape(-1, cash.shape[-1]) for part in (chosen, value))
    best_segments(float(gamma), array(savings), *given, *filled)
    return Envelope(chosen, value, cash.new_ones(batch, dtype=torch.bool))


class _Path:
    """The n + 1 segments of each row. Segment s ends at point s; 0 and n lie on the bounds."""

    def __init__(self, savings: Tensor, consumption: Tensor, gamma: float) -> None:
        self.gamma = gamma
        self.consumption = consumption
        self.cash = (savings + consumption).contiguous()
        gains = savings.diff() * _mean_marginal(consumption[:, :-1], consumption[:, 1:], gamma)
        self.value = _utility(consumption, gamma)
        # Summed from the top, where W is flattest, so that rounding does not swamp its slope.
        self.value[:, :-1] -= gains.flip(-1).cumsum(-1).flip(-1)
        width = self.cash.diff().clamp_min(_NARROWEST)
        bound = torch.ones_like(width[:, :1])
        self.slope = torch.cat([bound, consumption.diff() / width, bound], -1)

    def follow(self, segment: Tensor, cash: Tensor, row: Tensor | None = None) -> Pair:
        """Consumption and value at `cash` along `segment`: both [rows, q], or [q] with `row`."""

        def pick(values: Tensor, index: Tensor) -> Tensor:
            return values.gather(1, index) if row is None else values[row, index]

        point = (segment - 1).clamp_min(0)
        step, start = cash - pick(self.cash, point), pick(self.consumption, point)
        chosen = torch.addcmul(start, pick(self.slope, segment), step)
        marginal = _mean_marginal(start, chosen, self.gamma)
        return chosen, torch.addcmul(pick(self.value, point), step, marginal)


def _utility(consumption: Tensor, gamma: float) -> Tensor:
    if gamma == 2:
        return 1 - consumption.reciprocal()
    log = consumption.log()
    return log if gamma == 1 else torch.expm1((1 - gamma) * log) / (1 - gamma)


def _mean_marginal(first: Tensor, second: Tensor, gamma: float) -> Tensor:
    """The mean of u′ between two levels of consumption, however close they are."""
    if gamma == 2:
        return (first * second).reciprocal()
    ratio = second / first
    ratio = torch.where(ratio == 1, 1 + torch.finfo(ratio.dtype).eps, ratio)
    return first**-gamma * _utility(ratio, gamma) / (ratio - 1)


def _unpack(counts: Tensor, slots: int) -> tuple[Tensor, Tensor, Tensor]:
    """Lay groups of `counts` [..., groups] items end to end. For each of [..., slots]: its group,
    its place in the group, and whether it holds an item at all."""
    ends = counts.cumsum(-1)
    slot = torch.arange(slots, device=counts.device).expand(*counts.shape[:-1], -1).contiguous()
    group = torch.searchsorted(ends, slot, right=True).clamp_max(counts.shape[-1] - 1)
    place = slot - ends.gather(-1, group) + counts.gather(-1, group)
    return group, place, slot < ends[..., -1:]


def _bisect(path: _Path, cash: Tensor) -> Tensor:
    """The best segment [rows, m]. Saving never falls with cash, so two solved levels bound the
    search at a level between them, and a pass over every other level sees each segment about once.
    """
    levels, last = cash.shape[-1], path.cash.shape[-1]
    edges = pad(pad(path.cash, (1, 0), value=-math.inf), (0, 1), value=math.inf)
    # Column i holds the best segment at level i − 1, between the first and the last segment.
    span = 1 << levels.bit_length()
    best = pad(torch.zeros_like(cash[:, :1], dtype=torch.long), (0, span), value=last)
    for stride in (span >> power for power in range(1, span.bit_length())):
        column = torch.arange(stride, levels + 1, 2 * stride, device=cash.device)
        low, high = best[:, column - stride], best[:, column + stride]
        level, place, used = _unpack(high - low + 1, last + len(column))
        segment = (low.gather(1, level) + place).clamp_max(last)
        at = cash[:, column - 1].gather(1, level)
        covers = used & (edges.gather(1, segment) < at) & (at <= edges.gather(1, segment + 1))
        value = torch.where(covers, path.follow(segment, at)[1], -math.inf)
        top = value.new_full(low.shape, -math.inf).scatter_reduce(1, level, value, "amax")
        winner = torch.where(covers & (value == top.gather(1, level)), segment, 0)
        best[:, column] = low.scatter_reduce(1, level, winner, "amax")
    return best[:, 1 : levels + 1]


def _levels_passed(path: _Path, cash: Tensor, grid: Tensor | None) -> Tensor:
    """How many levels of cash [rows, n] lie at or below each point of the path."""
    if grid is None:
        return torch.searchsorted(cash, path.cash, right=True)
    stretch = (grid[-1] - grid[0]) / (cash[:, -1:] - cash[:, :1])
    return count_below(torch.addcmul(grid[0] - cash[:, :1] * stretch, path.cash, stretch), grid)


def _propose(
    path: _Path, cash: Tensor, passed: Tensor, slots: int
) -> tuple[Tensor, Tensor, Tensor]:
    """Give each level of cash to the first segment that reaches it. Then let the segments that
    rise again behind a fold challenge it, in one list of `slots` shared by all rows.

    Gives consumption and value [rows, m], and the slots that each row needs [rows].
    """
    rows, levels = cash.shape
    reach = passed.cummax(-1).values
    one = reach.new_ones(()).expand_as(reach)
    arrivals = reach.new_zeros(rows, levels + 1).scatter_add_(1, reach, one)
    chosen, value = path.follow(arrivals[:, :-1].cumsum(-1), cash)

    # Entry j counts the levels that the segment leaving point j covers a second time.
    counts = passed[:, 1:].minimum(reach[:, :-1])
    counts = torch.cat([counts, reach[:, -1:]], -1).sub_(passed).clamp_min_(0)
    needed = counts.sum(-1)
    point, place, used = _unpack(counts.flatten(), max(slots, 1))
    row, segment = point // passed.shape[-1], point % passed.shape[-1] + 1
    level = torch.where(used, row * levels + passed.take(point) + place, 0)
    rival, bid = path.follow(segment * used, cash.take(level), row)
    bid = torch.where(used, bid, -math.inf)
    value = value.flatten().scatter_reduce(0, level, bid, "amax")
    # Losers write to a spare last entry.
    level = torch.where(used & (bid == value.take(level)), level, rows * levels)
    chosen = pad(chosen.flatten(), (0, 1)).scatter_(0, level, rival)[:-1]
    return chosen.view(rows, levels), value.view(rows, levels), needed

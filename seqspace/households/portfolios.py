"""One period's choice of a liquid asset b and an illiquid one a, by the endogenous grid method.

With x = (1 + r_a) a_last, and g = (a − x) / (x + χ₀), the budget and the first-order conditions are

    c + a + b + χ₁ / 2 · g² (x + χ₀) = x + (1 + r_b) b_last + income,
    u′(c) = W_b(a, b) + μ,    u′(c) (1 + χ₁ g) = W_a(a, b),

where W is the discounted expected value of ending the period there, and μ ≥ 0 is the multiplier on
b's limit. For each x and each b, the second condition gives a, the first c, and the budget the
liquid cash that leads there. Those at b's limit are further columns, with ever larger μ, so one
inversion serves both and the kink is exact. Beyond the top of a's grid, W's slopes are held level.

A rule [..., rows, 2, illiquid points, liquid points] holds W_b^(−1/γ) and W_a / W_b.

Auclert, Bardóczy, Rognlie and Straub (2021), "Using the sequence-space Jacobian to solve and
estimate heterogeneous-agent models", Econometrica 89.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from seqspace.numerics.compiled import array, rows, suits
from seqspace.numerics.interpolation import locate

_TINY = 1e-12


class Grids(NamedTuple):
    """`shrink` [columns] rises from 0 towards 1: c at b's limit, over what it is where μ = 0."""

    illiquid: Tensor
    liquid: Tensor
    shrink: Tensor


class Budget(NamedTuple):
    """The gross returns, income and the cost's χ₀ and χ₁, each [..., rows, 1, 1]."""

    gross_a: Tensor
    gross_b: Tensor
    income: Tensor
    chi0: Tensor
    chi1: Tensor


def choose(rule: Tensor, grids: Grids, budget: Budget, gamma: float) -> dict[str, Tensor]:
    """c, a, b and the `cost` of adjusting, each [..., rows, illiquid points, liquid points], and
    `marginal`, the slopes of value in b_last and a_last, shaped as the rule."""
    shape = torch.broadcast_tensors(rule[..., 0, :, :], *budget)[0].shape
    if suits(rule, *grids, *budget):
        return _compiled(rule, grids, budget, gamma, shape)
    held = budget.gross_a * grids.illiquid[:, None]
    base, cash = held + budget.chi0, budget.gross_b * grids.liquid + budget.income
    planned, ratio = rule.expand(*shape[:-2], -1, -1, -1).unbind(-3)
    planned = torch.cat([planned[..., :1] * grids.shrink, planned], -1)
    ratio = torch.cat([ratio[..., :1] * grids.shrink**gamma, ratio], -1)
    columns = torch.cat([grids.liquid[:1].expand_as(grids.shrink), grids.liquid])

    def cost_of(a: Tensor) -> Tensor:
        return budget.chi1 / 2 * (a - held) ** 2 / base

    saved, spent = _adjusted(planned, (ratio - 1) / budget.chi1, held, grids.illiquid, budget.chi0)
    needed = spent + saved + columns + cost_of(saved) - held
    index = locate(cash.expand(shape), needed.detach().cummax(-1).values)[0]
    low, high = _around(needed, index, -1)
    position = (cash - low) / (high - low).clamp_min(_TINY)
    b = torch.lerp(*_around(columns.expand_as(needed), index, -1), position)
    a = torch.lerp(*_around(saved, index, -1), position).maximum(grids.illiquid[0])
    cost, growth = cost_of(a), (a - held) / base
    c = cash + held - a - b - cost
    worth = budget.gross_a * (1 + budget.chi1 * growth * (1 + growth / 2))
    marginal = torch.stack([budget.gross_b.expand(shape), worth], -3) * c[..., None, :, :] ** -gamma
    return {"c": c, "a": a, "b": b, "cost": cost, "marginal": marginal}


def _adjusted(
    planned: Tensor, growth: Tensor, held: Tensor, grid: Tensor, chi0: Tensor
) -> tuple[Tensor, Tensor]:
    """a and c [..., points of a_last, columns], from c and the g that suit each point of a."""
    points = grid[:, None].expand_as(growth)
    origins = ((points - growth * chi0) / (1 + growth).clamp_min(_TINY)).detach()
    index = locate(held.expand_as(growth).mT, origins.cummax(-2).values.mT)[0].mT
    (lower, upper), wanted = _around(points, index, -2), _around(growth, index, -2)
    short = (held + wanted[0] * (held + chi0) - lower).clamp_min(0)
    over = upper - held - wanted[1] * (held + chi0)
    position = short / (short + over.clamp_min(0)).clamp_min(_TINY)
    saved = torch.lerp(lower, upper, position) - over.clamp_max(0)
    return saved, torch.lerp(*_around(planned, index, -2), position)


def _around(values: Tensor, index: Tensor, dim: int) -> tuple[Tensor, Tensor]:
    return values.gather(dim, index), values.gather(dim, index + 1)


def _compiled(
    rule: Tensor, grids: Grids, budget: Budget, gamma: float, shape: torch.Size
) -> dict[str, Tensor]:
    from seqspace.households.kernels import choose_portfolios

    batch, cells = shape[:-2], shape[-2:]
    choices = {name: rule.new_empty(shape) for name in ("c", "a", "b", "cost")}
    marginal = rule.new_empty(*batch, 2, *cells)
    prices = torch.stack([price[..., 0, 0].expand(batch).flatten() for price in budget], -1)
    choose_portfolios(
        float(gamma), *map(array, grids), rows(rule, batch, 3), array(prices),
        *(array(choice).reshape(-1, *cells) for choice in choices.values()),
        array(marginal).reshape(-1, 2, *cells),
    )  # fmt: skip
    return choices | {"marginal": marginal}


def corners(a: Tensor, b: Tensor, grids: Grids) -> tuple[Tensor, Tensor]:
    """The four cells [..., 4, cells] around each choice [..., illiquid, liquid points], and the
    odds of each that keep the means of a and b. A choice beyond a grid goes to its end."""
    (row, up), (column, right) = (
        locate(a.flatten(-2), grids.illiquid),
        locate(b.flatten(-2), grids.liquid),
    )
    first, step = row * len(grids.liquid) + column, len(grids.liquid)
    up, right = up.clamp(0, 1), right.clamp(0, 1)
    odds = [(1 - up) * (1 - right), (1 - up) * right, up * (1 - right), up * right]
    cells = [first, first + 1, first + step, first + step + 1]
    return torch.stack(cells, -2), torch.stack(odds, -2)


def joint_lottery(mass: Tensor, a: Tensor, b: Tensor, grids: Grids) -> Tensor:
    """The histogram after `mass` moves to (a, b), all [..., illiquid points, liquid points]."""
    mass, a, b = torch.broadcast_tensors(mass, a, b)
    moved = mass.new_zeros(mass.shape)
    if suits(mass, a, b, *grids):
        from seqspace.households.kernels import split_jointly

        arrays = (rows(value, mass.shape[:-2], 2) for value in (mass, a, b, moved))
        split_jointly(array(grids.illiquid), array(grids.liquid), *arrays)
        return moved
    cells, odds = corners(a, b, grids)
    shares = (odds * mass.flatten(-2)[..., None, :]).flatten(-2)
    return moved.flatten(-2).scatter_add(-1, cells.flatten(-2), shares).view_as(moved)

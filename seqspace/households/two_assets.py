"""Households who save in a liquid asset, and in an illiquid one that is costly to adjust."""

from collections.abc import Mapping
from typing import Any

import torch
from torch import Tensor

from seqspace.base.errors import InputError, unknown_name
from seqspace.base.values import Values
from seqspace.contract.future import Future
from seqspace.contract.pieces import Histogram, Profile, Residual
from seqspace.households.block import Block
from seqspace.households.joint_stationary import Balance, Neighbours, resting_rule
from seqspace.households.portfolios import Budget, Grids, choose, corners, joint_lottery
from seqspace.households.settings import Income, TwoAssetGrid
from seqspace.households.stationary import Rest, require_consumption, require_impatience
from seqspace.networks.heads import Head, Positive
from seqspace.numerics.grids import log_grid

_NEEDED, _OPTIONAL = ("r_a", "r_b", "chi0", "chi1"), ("wage", "income")
# The factors of the balance equations, and the past steps that the rule's iteration keeps.
_BYTES_A_CELL = 2500


class TwoAssetHouseholds(Block):
    """A distribution over two assets. Make it an attribute in `setup`, and call it in `period`.

    Households maximise the expected discounted sum of c^(1−γ) / (1−γ), subject to

        c + a + b + cost = (1 + r_a) a_last + (1 + r_b) b_last + wage · e + income,
        cost = chi1 / 2 · (a − x)² / (x + chi0),    x = (1 + r_a) a_last,    a ≥ 0,    b ≥ bottom.

    options: the economy's own, a `TwoAssetGrid`.
    types: each permanent type's share of the population.

    A call returns the means `C`, `A`, `B`, `COST`, and `UCE`, that of e · c^−γ. Functions are
    [..., rows, illiquid points, liquid points], on `illiquid_grid` and `grid`.
    """

    _assets, _kept = 2, ("c", "a", "b")
    grid: Tensor
    illiquid_grid: Tensor
    _shrink: Tensor
    _poorest_first: Tensor

    def __init__(
        self,
        options: TwoAssetGrid,
        income: Income,
        *,
        gamma: float = 1.0,
        bottom: float = 0.0,
        types: Mapping[str, float] | None = None,
    ) -> None:
        if not isinstance(options, TwoAssetGrid) or not isinstance(income, Income):
            raise InputError(
                "write TwoAssetHouseholds(self.options, Income(...)), and "
                "`options = TwoAssetGrid()` in the economy"
            )
        if not gamma > 0:
            raise InputError("households need a positive gamma")
        if not bottom < options.top:
            raise InputError(f"liquid wealth starts at {bottom:g}; raise options.top above it")
        super().__init__(options, income, gamma, types)
        o = options
        self._forget()
        self._constants(
            grid=log_grid(low=bottom, high=o.top, points=o.points, shift=o.shift - bottom),
            illiquid_grid=log_grid(
                low=0, high=o.illiquid_top, points=o.illiquid_points, shift=o.shift
            ),
            # Most of those at the limit would borrow only a little, so columns crowd there.
            _shrink=1 - torch.linspace(1, 0, o.points // 2 + 1).double()[:-1] ** 2,
        )
        self._require_room(_BYTES_A_CELL, "options.points or options.illiquid_points")
        self._constants(
            _poorest_first=(self.illiquid_grid[:, None] + self.grid).flatten().argsort()
        )

    @property
    def _both(self) -> Grids:
        return Grids(self.illiquid_grid, self.grid, self._shrink)

    def _grids(self) -> Mapping[str, Tensor]:
        return {"illiquid wealth": self.illiquid_grid, "liquid wealth": self.grid}

    def _choices(self, rule: Tensor, prices: Values) -> Mapping[str, Tensor]:
        for name in prices.keys() - {*_NEEDED, *_OPTIONAL}:
            raise unknown_name("input of households with two assets", name, _NEEDED + _OPTIONAL)
        if missing := [name for name in _NEEDED if name not in prices]:
            raise InputError(f"households with two assets also need {' and '.join(missing)}")
        income = prices.get("wage", 0) * self.e + prices.get("income", 0)
        budget = Budget(1 + prices.r_a, 1 + prices.r_b, income, prices.chi0, prices.chi1)
        return choose(rule, self._both, budget, self.gamma)

    def _means(self, mass: Tensor, choices: Values, marginal: Tensor, prices: Values) -> Values:
        by_row = torch.einsum("...i,...i", mass.flatten(-2), marginal[..., 0, :, :].flatten(-2))
        uce = (by_row * (self.e / (1 + prices.r_b))[..., 0, 0]).sum(-1)
        return Values(super()._means(mass, choices, marginal, prices) | {"UCE": uce})

    def _optimal(self, expected: Tensor, beta: Tensor) -> Tensor:
        liquid, illiquid = expected.unbind(-3)
        planned = (beta[..., None] * liquid) ** (-1 / self.gamma)
        return torch.stack([planned, (illiquid / liquid).expand_as(planned)], -3)

    # The steady state.

    def _stationary(self, inputs: Values) -> Rest:
        prices, people, grids = self._prices(inputs), self._people, self._both
        wealth = 1 + self.illiquid_grid[:, None] + self.grid - self.grid[0]
        plain = torch.stack([wealth.sqrt(), torch.ones_like(wealth)]).repeat(len(self.e), 1, 1, 1)
        self._require_sound(self._choices(plain, prices)["c"], inputs.beta[..., None], prices)
        flat = torch.cat([value.flatten() for value in inputs.values()])
        near = self._neighbours.predict(flat) if self._neighbours.answers else None
        rule = resting_rule(lambda rule: self._back(rule, inputs), near.rule if near else plain)
        if rule is None:
            raise InputError(
                "households' rule does not settle on these grids; raise options.top, or lower beta"
            )
        choices = self._choices(rule, prices)
        a, b = choices["a"], choices["b"]

        def advance(histogram: Tensor) -> Tensor:
            mass = self._arrived(histogram.view_as(a), inputs)
            return joint_lottery(mass, a, b, grids).flatten(1)

        start, matrix = near and near.histogram.flatten(1), inputs.get("matrix", people.matrix)
        histogram = self._balance.solve(advance, start, matrix, lambda: corners(a, b, grids))
        self._neighbours.add(flat, rest := Rest(rule, histogram.view_as(a)))
        return rest

    def _require_sound(self, c: Tensor, beta: Tensor, prices: Values) -> None:
        if not (prices.chi0.min() > 0 and prices.chi1.min() > 0):
            raise InputError("the cost of adjusting needs a positive chi0 and chi1; raise them")
        require_impatience(beta, prices.r_a.maximum(prices.r_b))
        require_consumption(c, self.grid, None)

    def _forget(self) -> None:
        super()._forget()
        self._neighbours, self._balance = Neighbours(), Balance(self._people.shares)

    # What the block adds to its economy.

    def _heads(self, economy: Any) -> Mapping[str, Head]:
        return {self._rule: self._directions(economy) if self._knots else Positive()}

    def _transition(self, economy: Any, now: Values, shock: Values) -> Mapping[str, Tensor]:
        own = self._own(now)
        saved = joint_lottery(own.mass, own.a, own.b, self._both)
        return {self._histogram: self._people.rescaled(saved.flatten(-2)).view_as(saved)}

    def _residuals(self, economy: Any, now: Values, future: Future) -> Mapping[str, Residual]:
        own, prices = self._own(now), self._prices(self._own(now, "input "))
        best = self._choices(self._wanted(now, future), prices)
        errors = {"consumption": own.c / best["c"] - 1, "illiquid": (own.a - best["a"]) / best["c"]}
        return {self._prefix + n: Residual(e, own.mass, self._axes()) for n, e in errors.items()}

    def _variables(self, economy: Any, now: Values) -> Mapping[str, Tensor]:
        own = self._own(now)
        mass, spent = (
            value.sum(-3).flatten(-2).index_select(-1, self._poorest_first)
            for value in (own.mass, own.mass * own.c)
        )
        return {f"{self._prefix}C_by_wealth": self._by_wealth(mass, spent)}

    def _profiles(self, economy: Any, now: Values) -> Mapping[str, Profile]:
        own, axes = self._own(now), self._axes()
        income, illiquid, liquid = ({name: labels} for name, labels in axes.items())
        profiles = {
            "consumption": Profile(own.c, axes),
            "liquid_saving": Profile(own.b - self.grid, axes),
            "illiquid_saving": Profile(own.a - self.illiquid_grid[:, None], axes),
            "mpc": Profile(self._mpc(own.c, self.grid, own["input price r_b"][..., None]), axes),
            "liquid": Profile(own.mass.sum(-2), income | liquid, distribution=True),
            "illiquid": Profile(own.mass.sum(-1), income | illiquid, distribution=True),
        }
        return {self._prefix + name: profile for name, profile in profiles.items()}

    def _histograms(self, economy: Any) -> Mapping[str, Histogram]:
        illiquid = Histogram(points="illiquid_points", top="illiquid_top")
        return {self._histogram: Histogram(points="points", top="top", outer=illiquid)}

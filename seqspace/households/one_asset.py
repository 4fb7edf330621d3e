"""Households who insure their own income risk by saving in one asset."""

from collections.abc import Mapping
from typing import Any

import torch
from torch import Tensor

from seqspace.base.errors import InputError
from seqspace.base.values import Values
from seqspace.contract.future import Future
from seqspace.contract.pieces import Histogram, Profile, Residual
from seqspace.households.block import ROUNDING, Block
from seqspace.households.choices import consume, consume_and_work
from seqspace.households.settings import Ages, Grid, Income
from seqspace.households.spline import RisingSpline
from seqspace.households.stationary import Rest, Stationary, require_consumption, require_impatience
from seqspace.networks.heads import Head
from seqspace.networks.shapes import Increasing
from seqspace.numerics.grids import log_grid
from seqspace.numerics.lottery import lottery

# The borrowing limit puts kinks near the bottom of the grid, so most knots go there.
_CROWDING = 4.0
# Beyond this, a spline for each row makes the linear solution slow.
_MOST_SPLINE_OUTPUTS = 400
# The last age plans to consume this many times the grid's length, which is more than it can have.
_INSATIABLE = 1e3
# The factors of a steady state's banded systems, for each cell and each row that it mixes with.
_BYTES_AN_ENTRY = 50


class Households(Block):
    """A distribution of households. Make it an attribute in `setup`, and call it in `period`.

    They maximise the expected discounted sum of c^(1−γ) / (1−γ), less
    disutility · n^(1+1/frisch) / (1+1/frisch) if they choose hours, subject to

        c + a = (1 + r) a_last + wage · e · n + income,    a ≥ limit.

    options: the economy's own, a `Grid`.
    frisch: the elasticity of hours; if None, n is 1.
    bottom: the grid's lower end, and the limit unless a period gives a higher one.
    types: each permanent type's share of the population.
    ages: a finite life, which starts with no assets, and at its last age leaves none.

    A call returns the means `C` and `A`; with hours also `N` and `L`, the mean of e · n; and with
    ages `bequests`, the part of `A` whose owners die before the next period.

    Functions are [..., rows, points], with a row for each age, type and state of income. A
    subclass's `step` may read `grid` [points], `e` [rows, 1] and `gamma`.
    """

    grid: Tensor
    _survival: Tensor

    def __init__(
        self,
        options: Grid,
        income: Income,
        *,
        gamma: float = 1.0,
        frisch: float | None = None,
        bottom: float = 0.0,
        types: Mapping[str, float] | None = None,
        ages: Ages | None = None,
    ) -> None:
        if not isinstance(options, Grid) or not isinstance(income, Income):
            raise InputError(
                "write Households(self.options, Income(...)), and `options = Grid()` in the economy"
            )
        if not gamma > 0 or not (frisch is None or frisch > 0):
            raise InputError("households need a positive gamma, and a positive frisch or none")
        if not bottom < options.top:
            raise InputError(f"the grid of wealth starts at {bottom:g}; raise options.top above it")
        if ages and bottom > 0:
            raise InputError("households with ages are born with nothing; lower bottom to 0")
        super().__init__(options, income, gamma, types, ages)
        self._frisch, self._least_limit = frisch, bottom - ROUNDING
        self._aged, self._borrows = ages is not None, bottom < 0
        self._solver: Stationary | None = None
        shift = options.shift - bottom
        grid = log_grid(low=bottom, high=options.top, points=options.points, shift=shift)
        self._constants(grid=grid)
        if (survival := self._people.survival) is not None:
            self._constants(
                _survival=self._people.by_row("survival", survival),
                _birth=lottery(grid.new_ones(1), grid.new_zeros(1), grid),
            )

    def step(
        self,
        planned: Tensor,
        *,
        r: Tensor,
        wage: Tensor | float = 0.0,
        income: Tensor | float = 0.0,
        limit: Tensor | None = None,
        disutility: Tensor | float = 1.0,
    ) -> Mapping[str, Tensor]:
        """The choices of those who start the period at each point of the grid. Override it for
        another budget or other preferences; its keywords are what `period` passes.

        planned^−gamma [..., rows, points] is the discounted expected marginal value of ending the
        period at each point. Prices arrive in a shape that broadcasts to that.
        Returns at least `c`, the assets `a`, and `marginal`, the slope of value in last assets.
        """
        floor = self.grid[:1, None] if limit is None else limit.maximum(self.grid[0])
        gross, pay = 1 + r, wage * self.e
        if self._frisch is None:
            choices = consume(planned, self.grid, gross, income + pay, floor)
        else:
            choices = consume_and_work(
                planned, self.grid, gross * self.grid + income, floor,
                pay=pay, disutility=disutility, gamma=self.gamma, frisch=self._frisch,
            )  # fmt: skip
            choices["l"] = self.e * choices["n"]
        return choices | {"marginal": gross * choices["c"] ** -self.gamma}

    def _choices(self, rule: Tensor, prices: Values) -> Mapping[str, Tensor]:
        if self._aged and (self._borrows or "limit" in prices):
            limit = prices.get("limit", self.grid[0])
            limit = torch.where(self._survival > 0, limit, limit.clamp_min(0))
            prices = Values(prices | {"limit": limit})
        choices = self.step(rule, **prices)
        if missing := [name for name in ("c", "a", "marginal") if name not in choices]:
            raise InputError(f"{type(self).__name__}.step() must also return {missing[0]!r}")
        return choices

    def _optimal(self, expected: Tensor, beta: Tensor) -> Tensor:
        if not self._aged:
            return (beta * expected) ** (-1 / self.gamma)
        lives = self._survival > 0
        planned = (beta * torch.where(lives, self._survival, 1) * expected) ** (-1 / self.gamma)
        return torch.where(lives, planned, self._insatiable())

    def _insatiable(self) -> Tensor:
        return _INSATIABLE * (1 + self.grid[-1] - self.grid[0]) + self.grid

    def _means(self, mass: Tensor, choices: Values, marginal: Tensor, prices: Values) -> Values:
        means = super()._means(mass, choices, marginal, prices)
        if self._aged:
            means["bequests"] = self._mean(mass * (1 - self._survival), choices.a)
        return means

    def _watch(self, prices: Values) -> None:
        if "limit" in prices and self._period:
            # Only so that the check and simulations say when the limit leaves the grid.
            self._period.guard(f"{self._prefix}limit", prices.limit, minimum=self._least_limit)

    def _grids(self) -> Mapping[str, Tensor]:
        return {"wealth": self.grid}

    # The steady state.

    def _stationary(self, inputs: Values) -> Rest:
        prices, people = self._prices(inputs), self._people
        if "limit" in prices and (limit := float(prices.limit.min())) < self._least_limit:
            raise InputError(
                f"households' limit of {limit:g} lies below their grid, which starts at "
                f"{float(self.grid[0]):g}; give Households a bottom of {limit:g} or less"
            )
        if not self._known:
            self._require_room(_BYTES_AN_ENTRY * (people.states + 4), "options.points")
        if self._aged:
            return self._over_a_life(inputs)
        if type(self).step is Households.step and "r" in prices:
            require_impatience(inputs.beta, prices.r)
        self._solver = self._solver or Stationary(self.grid, self.gamma, people.shares)
        return self._solver.solve(
            lambda planned: self._choices(planned, prices), inputs.beta,
            inputs.get("matrix", people.matrix), prices.get("limit"),
        )  # fmt: skip

    def _over_a_life(self, inputs: Values) -> Rest:
        """Each pass backwards settles one more age's rule, and each forwards one more's mass."""
        prices, people = self._prices(inputs), self._people
        planned = self._insatiable().expand(len(self.e), -1)
        for _ in range(people.ages - 1):
            planned = self._back(planned, inputs)
        choices = self._choices(planned, prices)
        # The old starve first, and leave nothing but NaN to the young.
        require_consumption(choices["c"].nan_to_num(1.0), self.grid, prices.get("limit"))
        histogram = torch.zeros_like(planned)
        for _ in range(people.ages):
            histogram = lottery(self._arrived(histogram, inputs), choices["a"], self.grid)
        return Rest(planned, histogram)

    def _forget(self) -> None:
        super()._forget()
        self._solver = None

    # What the block adds to its economy.

    def _by_axes(self, value: Tensor) -> Tensor:
        return self._people.by_age(value) if self._aged else value

    def _heads(self, economy: Any) -> Mapping[str, Head]:
        knots = self._knots
        if economy._format in (1, 2):
            weight = self._weight(economy)
            return {self._rule: Increasing(positive=True, knots=knots, crowding=2.5, whiten=weight)}
        if knots and economy._format != 3:
            outputs = len(self.e) * min(knots + 1, len(self.grid))
            if self._aged or outputs > _MOST_SPLINE_OUTPUTS:
                return {self._rule: self._directions(economy)}
        return {self._rule: RisingSpline(knots=knots, crowding=_CROWDING)}

    def _transition(self, economy: Any, now: Values, shock: Values) -> Mapping[str, Tensor]:
        own = self._own(now)
        return {self._histogram: self._people.rescaled(lottery(own.mass, own.a, self.grid))}

    def _residuals(self, economy: Any, now: Values, future: Future) -> Mapping[str, Residual]:
        own, prices = self._own(now), self._prices(self._own(now, "input "))
        best = self._choices(self._wanted(now, future), prices)["c"]
        error, mass = self._by_axes(own.c / best - 1), self._by_axes(own.mass)
        return {f"{self._prefix}consumption": Residual(error, mass, self._axes())}

    def _variables(self, economy: Any, now: Values) -> Mapping[str, Tensor]:
        own = self._own(now)
        found = {"C_by_wealth": self._by_wealth(own.mass.sum(-2), (own.mass * own.c).sum(-2))}
        if self._aged:
            alive = self._by_axes(own.mass).sum((-2, -1))
            for name in ("c", "a"):
                totals = self._by_axes(own.mass * own[name]).sum((-2, -1))
                found[f"{name.upper()}_by_age"] = totals / alive
        return {self._prefix + name: value for name, value in found.items()}

    def _profiles(self, economy: Any, now: Values) -> Mapping[str, Profile]:
        own = self._own(now)
        profiles = {
            "consumption": own.c,
            "saving": own.a - self.grid,
            "mpc": self._mpc(own.c, self.grid, own.get("input price r", 0)),
            "wealth": own.mass,
        }
        return {
            self._prefix + name: Profile(self._by_axes(value), self._axes(), name == "wealth")
            for name, value in profiles.items()
        }

    def _histograms(self, economy: Any) -> Mapping[str, Histogram]:
        return {self._histogram: Histogram(points="points", top="top")}

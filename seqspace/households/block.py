"""Households who insure their own income risk by saving in one asset."""

from collections.abc import Mapping
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import pad

from seqspace.base.errors import InputError
from seqspace.base.values import Axes, Values
from seqspace.contract.future import Future
from seqspace.contract.parts import Part
from seqspace.contract.pieces import Histogram, Profile, Residual, Target
from seqspace.contract.steady import Steady
from seqspace.households.choices import consume, consume_and_work
from seqspace.households.settings import Grid, Income
from seqspace.households.stationary import Stationary
from seqspace.networks.heads import Head
from seqspace.networks.shapes import Increasing
from seqspace.networks.spline import Spline
from seqspace.numerics.grids import log_grid
from seqspace.numerics.interpolation import interpolate
from seqspace.numerics.lottery import lottery

Input = Tensor | float | Mapping[str, Tensor | float]

# The share of the loss that is spread evenly, so that rare cells are still learnt.
_EVEN_WEIGHT = 0.3
# The borrowing limit puts kinks near the bottom of the grid, so most knots go there.
_CROWDING = 4.0
# With more of the wealth than this on the top point, the grid and not the economy sets it.
_MOST_WEALTH_ON_TOP = 0.25
_WEALTH_GROUPS = 5
_ROUNDING = 1e-9


class Households(Part):
    """A distribution of households. Make it an attribute in `setup`, and call it in `period`.

    They maximise the expected discounted sum of c^(1−γ) / (1−γ), less
    disutility · n^(1+1/frisch) / (1+1/frisch) if they choose hours, subject to

        c + a = (1 + r) a_last + wage · e · n + income,    a ≥ limit.

    options: the economy's own, a `Grid`.
    frisch: the elasticity of hours; if None, n is 1.
    bottom: the grid's lower end, and the limit unless a period gives a higher one.
    types: each permanent type's share of the population.

    Functions are [..., rows, points], with a row for each type and state of income. A subclass's
    `step` may read `grid` [points], `e` [rows, 1] and `gamma`.
    """

    _has_targets = True
    grid: Tensor
    e: Tensor
    _matrix: Tensor
    _shares: Tensor
    _quantiles: Tensor

    def __init__(
        self,
        options: Grid,
        income: Income,
        *,
        gamma: float = 1.0,
        frisch: float | None = None,
        bottom: float = 0.0,
        types: Mapping[str, float] | None = None,
    ) -> None:
        super().__init__()
        if not isinstance(options, Grid) or not isinstance(income, Income):
            raise InputError(
                "write Households(self.options, Income(...)), and `options = Grid()` in the economy"
            )
        if not gamma > 0 or not (frisch is None or frisch > 0):
            raise InputError("households need a positive gamma, and a positive frisch or none")
        if not bottom < options.top:
            raise InputError(f"the grid of wealth starts at {bottom:g}; raise options.top above it")
        shares = torch.tensor(list(types.values()) if types else [1.0], dtype=torch.float64)
        if not ((shares > 0).all() and abs(shares.sum() - 1) < 1e-6):
            raise InputError("the shares of households' types must be positive and sum to 1")
        self.gamma, self._frisch, self._knots = gamma, frisch, options.knots
        self._least_limit = bottom - _ROUNDING
        self._types, self._states = list(types or []), len(income.levels)
        self._labels = [f"{t}, {e}" for t in self._types for e in income.labels] or income.labels
        self._stationary: Stationary | None = None
        constants = {
            "grid": log_grid(
                low=bottom, high=options.top, points=options.points, shift=options.shift - bottom
            ),
            "e": income.levels.repeat(len(shares))[:, None],
            "_matrix": torch.block_diag(*[income.matrix] * len(shares)),
            "_shares": shares / shares.sum(),
            "_quantiles": torch.arange(1, _WEALTH_GROUPS).double() / _WEALTH_GROUPS,
        }
        for name, value in constants.items():
            self.register_buffer(name, value, persistent=False)

    def forward(self, *, beta: Input, matrix: Input | None = None, **prices: Input) -> Values:
        """This period's choices, at the `prices` that `step` takes.

        beta: discounts next period to this one.
        matrix [..., states, states]: how income moved since last period, if not as usual.
        `income` is by state, [..., states], and each other input is a number or [...]. Any input
        may be a dict by type.

        Returns `mass` and each choice [..., rows, points], and the choices' means [...] under
        their names in capitals: `C`, `A`, and with hours `N` and `L`, the mean of e · n.
        """
        period = self._period
        if period is None:
            raise InputError("make Households an attribute in setup(), and call it in period()")
        if self._name in period.notes:
            raise InputError(f"period() calls self.{self._name} twice; keep the first result")
        period.notes[self._name] = True
        discount = self._by_row("beta", beta)
        inputs = {name: self._by_row(name, value) for name, value in prices.items()}
        moves = self._matrix if matrix is None else self._by_block(matrix)
        if self._rule in period.given:
            histogram = period.given[self._histogram]
            if "limit" in inputs:
                # Only so that the check and simulations say when the limit leaves the grid.
                period.guard(f"{self._prefix}limit", inputs["limit"], minimum=self._least_limit)
            choices = self._choices(period.given[self._rule], inputs)
        elif period.batch != (1,) and self._stationary and self._stationary.latest:
            # The search tries one state at a time, so this is only a trial of the shapes.
            planned, _, histogram = self._stationary.latest
            choices = self._choices(planned, inputs)
        else:
            _, choices, histogram = self._at_rest(discount, moves, inputs)

        def batched(values: Mapping[str, Tensor]) -> dict[str, Tensor]:
            return {n: v.expand(*period.batch, *v.shape[-2:]) for n, v in values.items()}

        own = batched({**choices, "mass": moves.mT @ histogram})
        kept = {"c": own["c"], "a": own["a"], "mass": own["mass"], "beta": discount}
        kept["marginal"] = moves @ own.pop("marginal")
        kept |= {f"price {name}": value for name, value in inputs.items()}
        period.results |= {f"{self._name}: {n}": value for n, value in batched(kept).items()}
        means = {n.upper(): (own["mass"] * v).sum((-2, -1)) for n, v in own.items() if n != "mass"}
        return Values(own | means)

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
        floor = self.grid[0] if limit is None else limit.maximum(self.grid[0])
        cash, pay = (1 + r) * self.grid + income, wage * self.e
        if self._frisch is None:
            choices = consume(planned, self.grid, cash + pay, floor)
        else:
            choices = consume_and_work(
                planned, self.grid, cash, floor,
                pay=pay, disutility=disutility, gamma=self.gamma, frisch=self._frisch,
            )  # fmt: skip
            choices["l"] = self.e * choices["n"]
        return choices | {"marginal": (1 + r) * choices["c"] ** -self.gamma}

    # Inputs.

    def _choices(self, planned: Tensor, prices: Mapping[str, Tensor]) -> Mapping[str, Tensor]:
        choices = self.step(planned, **prices)
        if missing := [name for name in ("c", "a", "marginal") if name not in choices]:
            raise InputError(f"{type(self).__name__}.step() must also return {missing[0]!r}")
        return choices

    def _by_type(self, name: str, value: Input) -> list[Tensor]:
        if isinstance(value, Mapping) and (not value or set(value) != set(self._types)):
            raise InputError(
                f"{name} is given for {list(value)}, but households' types are {self._types}"
            )
        values = [value[kind] for kind in self._types] if isinstance(value, Mapping) else [value]
        return [v if isinstance(v, Tensor) else self.grid.new_full((), v) for v in values]

    def _by_row(self, name: str, value: Input) -> Tensor:
        """[..., rows, 1], or [..., 1, 1] if it is the same for all."""
        by_state = name == "income"
        parts = [v if by_state and v.dim() else v[..., None] for v in self._by_type(name, value)]
        if any(part.shape[-1] not in (1, self._states) for part in parts):
            raise InputError(
                f"households' income needs its {self._states} states in its last dimension; "
                "write x[..., None] for a lump sum"
            )
        if len(parts) == 1 and parts[0].shape[-1] == 1:
            return parts[0][..., None]
        parts = torch.broadcast_tensors(*parts * (len(self._shares) // len(parts)))
        return torch.cat([p.expand(*p.shape[:-1], self._states) for p in parts], -1)[..., None]

    def _by_block(self, matrix: Input) -> Tensor:
        """[..., rows, rows], in which nobody changes type."""
        parts, states = self._by_type("matrix", matrix), self._states
        if any(part.shape[-2:] != (states, states) for part in parts):
            raise InputError(f"households' matrix needs the shape [..., {states}, {states}]")
        parts = torch.broadcast_tensors(*parts * (len(self._shares) // len(parts)))
        last = len(parts) - 1
        return torch.cat(
            [pad(part, (i * states, (last - i) * states)) for i, part in enumerate(parts)], -2
        )

    # The steady state.

    def _at_rest(self, beta: Tensor, matrix: Tensor, prices: Mapping[str, Tensor]) -> Any:
        def first(value: Tensor) -> Tensor:
            return value.detach().reshape(-1, *value.shape[-2:])[0]

        beta, matrix, prices = first(beta), first(matrix), Values(prices).map(first)
        if not ((matrix >= -1e-12).all() and ((matrix.sum(-1) - 1).abs() < 1e-6).all()):
            raise InputError("each row of households' matrix must hold chances that sum to 1")
        if "limit" in prices and (limit := float(prices["limit"].min())) < self._least_limit:
            raise InputError(
                f"households' limit of {limit:g} lies below their grid, which starts at "
                f"{float(self.grid[0]):g}; give Households a bottom of {limit:g} or less"
            )
        if type(self).step is Households.step and "r" in prices:
            patience = float((beta * (1 + prices["r"])).max())
            if patience >= 1:
                raise InputError(
                    f"households save without limit, since beta (1 + r) is {patience:.6g}; lower "
                    "beta in the calibration, or start from a lower r in guess()"
                )
        self._stationary = self._stationary or Stationary(self.grid, self.gamma, self._shares)
        return self._stationary.solve(lambda p: self._choices(p, prices), beta, matrix, prices)

    def _is_in(self, steady: Steady) -> bool:
        return self._rule in steady._names["policy"]

    def _rest(self) -> tuple[Values, Values]:
        assert self._stationary and self._stationary.latest
        planned, _, histogram = self._stationary.latest
        return Values({self._histogram: histogram}), Values({self._rule: planned.contiguous()})

    def _complaint(self, *, found: bool) -> str | None:
        mass, wealth = self._rest()[0][self._histogram].sum(0), self.grid - self.grid[0]
        most = _MOST_WEALTH_ON_TOP if found else _MOST_WEALTH_ON_TOP / 100
        if mass[-1] * wealth[-1] <= most * (mass @ wealth):
            return None
        return (
            f"households' wealth does not fit on a grid that ends at {float(self.grid[-1]):g}; "
            "raise options.top, or calibrate them to hold less"
        )

    def _forget(self) -> None:
        self._stationary = None

    # What the block adds to its economy.

    @property
    def _histogram(self) -> str:
        return f"{self._prefix}histogram"

    @property
    def _rule(self) -> str:
        return f"{self._prefix}planned"

    def _own(self, now: Values, kind: str = "") -> Values:
        start = f"{self._name}: {kind}"
        return Values({n.removeprefix(start): v for n, v in now.items() if n.startswith(start)})

    def _axes(self) -> Axes:
        return {"income": self._labels, "wealth": self.grid}

    def _weight(self, economy: Any) -> Tensor:
        mass = economy.steady.state[self._histogram]
        return (1 - _EVEN_WEIGHT) * mass * mass.numel() + _EVEN_WEIGHT

    def _wanted(self, now: Values, future: Future) -> Tensor:
        """The consumption at which each choice of assets meets the Euler equation."""
        expected = future.expect(self._own(future.period).marginal)
        return (self._own(now).beta * expected) ** (-1 / self.gamma)

    def _count_cells(self) -> int:
        return 2 * len(self.e) * len(self.grid)

    def _heads(self, economy: Any) -> Mapping[str, Head]:
        head: Head = Spline(knots=self._knots, crowding=_CROWDING, increasing=True)
        if economy._format in (1, 2):
            weight = self._weight(economy)
            head = Increasing(positive=True, knots=self._knots, crowding=2.5, whiten=weight)
        return {self._rule: head}

    def _transition(self, economy: Any, now: Values, shock: Values) -> Mapping[str, Tensor]:
        own = self._own(now)
        saved = lottery(own.mass, own.a, self.grid).unflatten(-2, (-1, self._states))
        # Rounding in each type's mass would otherwise add up over the periods.
        saved = saved * (self._shares[:, None, None] / saved.sum((-2, -1), keepdim=True))
        return {self._histogram: saved.flatten(-3, -2)}

    def _targets(self, economy: Any, now: Values, future: Future) -> Mapping[str, Target]:
        target = Target(now[self._rule], self._wanted(now, future), weight=self._weight(economy))
        return {f"{self._prefix}consumption": target}

    def _residuals(self, economy: Any, now: Values, future: Future) -> Mapping[str, Residual]:
        own = self._own(now)
        best = self._choices(self._wanted(now, future), self._own(now, "price "))["c"]
        return {f"{self._prefix}consumption": Residual(own.c / best - 1, own.mass, self._axes())}

    def _variables(self, economy: Any, now: Values) -> Mapping[str, Tensor]:
        """Mean consumption in each fifth by last period's assets. A point's mass may be split."""
        own = self._own(now)
        below, spent = (pad(v.sum(-2).cumsum(-1), (1, 0)) for v in (own.mass, own.mass * own.c))
        at_edges = interpolate(self._quantiles * below[..., -1:], below, spent)
        totals = torch.cat([spent[..., :1], at_edges, spent[..., -1:]], -1)
        return {f"{self._prefix}C_by_wealth": _WEALTH_GROUPS * totals.diff()}

    def _profiles(self, economy: Any, now: Values) -> Mapping[str, Profile]:
        own, axes = self._own(now), self._axes()
        slopes = own.c.diff() / self.grid.diff() / (1 + own.get("price r", 0))
        # Those at the limit spend by the slope above them, and the others by the mean of two.
        around = torch.cat([slopes[..., :1], slopes, slopes[..., -1:]], -1)
        profiles = {
            "consumption": Profile(own.c, axes),
            "saving": Profile(own.a - self.grid, axes),
            "mpc": Profile((around[..., 1:] + around[..., :-1]) / 2, axes),
            "wealth": Profile(own.mass, axes, distribution=True),
        }
        return {self._prefix + name: profile for name, profile in profiles.items()}

    def _histograms(self, economy: Any) -> Mapping[str, Histogram]:
        return {self._histogram: Histogram(points="points", top="top")}

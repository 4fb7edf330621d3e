"""What every block of households does, whatever they save in."""

from collections.abc import Mapping
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import pad

from seqspace.base.errors import InputError
from seqspace.base.memory import require_memory
from seqspace.base.values import Axes, Values
from seqspace.contract.evaluation import this_period
from seqspace.contract.future import Future
from seqspace.contract.parts import Part
from seqspace.contract.pieces import Target
from seqspace.contract.steady import Steady
from seqspace.households.directions import Directions, input_moves, rule_directions
from seqspace.households.population import Input, Population
from seqspace.households.settings import Ages, Grid, Income
from seqspace.households.stationary import Rest
from seqspace.networks.heads import Head
from seqspace.numerics.compiled import compact
from seqspace.numerics.interpolation import interpolate

# The share of the loss that is spread evenly, so that rare cells are still learnt.
_EVEN_WEIGHT = 0.3
# With more of the wealth than this on the top point, the grid and not the economy sets it.
_MOST_WEALTH_ON_TOP = 0.25
_WEALTH_GROUPS, _REMEMBERED, _DIRECTIONS_A_KNOT = 5, 4, 2
ROUNDING = 1e-9


class Block(Part):
    """A rule, the histogram that it moves, and the Euler equations that it must meet.

    Functions are [..., rows, *grids], and prices broadcast to that. A subclass supplies `_choices`,
    which returns `marginal` among them, `_stationary`, and `_optimal`, which turns the expected
    `marginal` into the rule of the period before.
    """

    _has_targets = True
    # The number of assets, and so of grids.
    _assets = 1
    # The choices that the block's other methods read.
    _kept: tuple[str, ...] = ("c", "a")
    e: Tensor
    _quantiles: Tensor
    _birth: Tensor | None

    def __init__(
        self, options: Grid, income: Income, gamma: float, types: Mapping[str, float] | None,
        ages: Ages | None = None,
    ) -> None:  # fmt: skip
        super().__init__()
        self.gamma, self._knots = gamma, options.knots
        self._people = Population(income, types, ages)
        self._known: dict[bytes, Rest] = {}
        self._constants(
            e=self._spread(self._people.e),
            _quantiles=torch.arange(1, _WEALTH_GROUPS).double() / _WEALTH_GROUPS,
            _birth=None,
        )

    def _constants(self, **constants: Tensor | None) -> None:
        for name, value in constants.items():
            self.register_buffer(name, value, persistent=False)

    def forward(self, *, beta: Input, matrix: Input | None = None, **prices: Input) -> Values:
        """This period's choices, at the `prices` that the class lists.

        beta: discounts next period to this one.
        matrix [..., states, states]: how income moved since last period, if not as usual.
        `income` is by state, [..., states], and each other input is a number or [...]. With ages
        they are [..., ages, states] and [..., ages]. Any input may be a dict by type.

        Returns `mass` and each choice [..., rows, *grids], and the choices' means [...] under
        their names in capitals.
        """
        period, people = self._period, self._people
        if period is None:
            raise InputError("make Households an attribute in setup(), and call it in period()")
        if self._name in period.notes:
            raise InputError(f"period() calls self.{self._name} twice; keep the first result")
        period.notes[self._name] = True
        inputs = Values({f"price {n}": people.by_row(n, value) for n, value in prices.items()})
        inputs["beta"] = people.by_row("beta", beta)
        if matrix is not None:
            inputs["matrix"] = people.by_block(matrix)
        given = self._prices(inputs)
        if self._rule in period.given:
            rule, histogram = period.given[self._rule], period.given[self._histogram]
            self._watch(given)
        elif period.batch != (1,) and self._known:
            # The search tries one state at a time, so this is only a trial of the shapes.
            rule, histogram = self._latest
        else:
            rule, histogram = self._at_rest(inputs)
        choices = Values(self._choices(rule, given))
        marginal, mass = choices.pop("marginal"), self._arrived(histogram, inputs)

        def batched(value: Tensor, own: int = 1 + self._assets) -> Tensor:
            return value.expand((*period.batch, *value.shape[value.dim() - own :]))

        own = Values(choices.map(batched), mass=batched(mass))
        kept = {name: own[name] for name in (*self._kept, "mass")}
        kept["marginal"] = batched(marginal, 2 * self._assets)
        kept |= {f"input {name}": batched(value, 2) for name, value in inputs.items()}
        period.results |= {f"{self._name}: {name}": value for name, value in kept.items()}
        means = self._means(mass, Values({name: own[name] for name in choices}), marginal, given)
        return Values(own | means.map(lambda mean: batched(mean, 0)))

    # What a subclass supplies.

    def _choices(self, rule: Tensor, prices: Values) -> Mapping[str, Tensor]:
        raise NotImplementedError

    def _optimal(self, expected: Tensor, beta: Tensor) -> Tensor:
        raise NotImplementedError

    def _stationary(self, inputs: Values) -> Rest:
        """The rule and the histogram under `inputs`, which have no batch, for ever."""
        raise NotImplementedError

    def _grids(self) -> Mapping[str, Tensor]:
        """Each asset's grid, by the name of its axis."""
        raise NotImplementedError

    def _watch(self, prices: Values) -> None:
        """Sets guards on the prices of a period."""

    # One period. `inputs` are `beta`, each "price NAME" [..., rows, 1], and perhaps `matrix`.

    def _spread(self, by_row: Tensor) -> Tensor:
        return by_row if self._assets == 1 else by_row[..., None]

    def _prices(self, inputs: Values) -> Values:
        return _under(inputs, "price ").map(self._spread)

    def _arrived(self, histogram: Tensor, inputs: Values) -> Tensor:
        """Tomorrow's histogram is the same at every node, and so is moved only once."""
        cells = compact(histogram, 1 + self._assets).flatten(-self._assets)
        mass = self._people.arrived(cells, inputs.get("matrix", self._people.matrix), self._birth)
        return mass.unflatten(-1, histogram.shape[-self._assets :])

    def _means(self, mass: Tensor, choices: Values, marginal: Tensor, prices: Values) -> Values:
        return Values({name.upper(): self._mean(mass, value) for name, value in choices.items()})

    def _mean(self, mass: Tensor, value: Tensor) -> Tensor:
        own = -1 - self._assets
        value = value.expand(*value.shape[:own], *mass.shape[own:])
        return torch.einsum("...i,...i", mass.flatten(own), value.flatten(own))

    def _foreseen(self, marginal: Tensor, inputs: Values) -> Tensor:
        """`marginal` [..., rows, *grids, ...] as each row of the period before expects it."""
        own, matrix = 2 * self._assets - 1, inputs.get("matrix", self._people.matrix)
        foreseen = self._people.foreseen(marginal.flatten(-own), matrix)
        return foreseen.unflatten(-1, marginal.shape[-own:])

    def _back(self, rule: Tensor, inputs: Values) -> Tensor:
        """The rule of the period before, if it foresees this one."""
        marginal = self._choices(rule, self._prices(inputs))["marginal"]
        return self._optimal(self._foreseen(marginal, inputs), inputs.beta)

    def _wanted(self, now: Values, future: Future) -> Tensor:
        """The rule that meets the Euler equations."""
        marginal, inputs = self._own(future.period).marginal, self._own(future.period, "input ")
        if "matrix" in inputs:
            expected = future.expect(self._foreseen(marginal, inputs))
        else:
            expected = self._foreseen(future.expect(marginal), inputs)
        return self._optimal(expected, self._own(now, "input ").beta)

    # The steady state.

    @property
    def _latest(self) -> Rest:
        return next(reversed(self._known.values()))

    def _at_rest(self, inputs: Values) -> Rest:
        inputs = inputs.map(lambda value: value.detach().reshape(-1, *value.shape[-2:])[0])
        matrix = inputs.get("matrix", self._people.matrix)
        if not ((matrix >= -1e-12).all() and ((matrix.sum(-1) - 1).abs() < 1e-6).all()):
            raise InputError("each row of households' matrix must hold chances that sum to 1")
        key = b"".join(value.numpy().tobytes() for value in inputs.values())
        rest = self._known.pop(key, None) or self._stationary(inputs)
        self._known = dict([*self._known.items(), (key, rest)][-_REMEMBERED:])
        return rest

    def _require_room(self, bytes_a_cell: float, options: str) -> None:
        shape = [len(self.e), *(len(grid) for grid in self._grids().values())]
        require_memory(
            bytes_a_cell * torch.Size(shape).numel(),
            f"the steady state of households on {' × '.join(f'{n:,}' for n in shape)} points",
            f"lower {options}",
        )

    def _is_in(self, steady: Steady) -> bool:
        return self._rule in steady._names["policy"]

    def _rest(self) -> tuple[Values, Values]:
        rule, histogram = self._latest
        return Values({self._histogram: histogram}), Values({self._rule: rule.contiguous()})

    def _complaint(self, *, found: bool) -> str | None:
        most = _MOST_WEALTH_ON_TOP if found else _MOST_WEALTH_ON_TOP / 100
        declared = self._histograms(None)[self._histogram]
        for axis, (name, grid) in enumerate(reversed(list(self._grids().items())), 1):
            mass = self._latest.histogram.movedim(-axis, 0).flatten(1).sum(1)
            if mass[-1] * (grid[-1] - grid[0]) > most * (mass @ (grid - grid[0])):
                return (
                    f"households' {name} does not fit on a grid that ends at {float(grid[-1]):g}; "
                    f"raise options.{declared.grids()[-axis].top}, or calibrate them to hold less"
                )
        return None

    def _forget(self) -> None:
        self._known = {}

    # What the block adds to its economy.

    @property
    def _histogram(self) -> str:
        return f"{self._prefix}histogram"

    @property
    def _rule(self) -> str:
        return f"{self._prefix}planned"

    def _own(self, now: Values, kind: str = "") -> Values:
        return _under(now, f"{self._name}: {kind}")

    def _axes(self) -> Axes:
        return {**self._people.axes(), **self._grids()}

    def _weight(self, economy: Any) -> Tensor:
        """Each cell's weight, in a shape that broadcasts to the rule's."""
        mass = economy.steady.state[self._histogram]
        weight = (1 - _EVEN_WEIGHT) * mass * mass.numel() + _EVEN_WEIGHT
        return weight if self._assets == 1 else weight[:, None]

    def _count_cells(self) -> int:
        points = torch.Size([len(grid) for grid in self._grids().values()]).numel()
        return (1 + self._assets) * len(self.e) * points

    def _directions(self, economy: Any) -> Head:
        """A head with a few outputs, however many cells the rule has."""
        steady = economy.steady

        def inputs(state: Values, policy: Values) -> Values:
            return self._own(this_period(economy, state, policy), "input ")

        def derive() -> Tensor:
            return rule_directions(
                self._back, steady.policy[self._rule], *input_moves(inputs, steady),
                weight=self._weight(economy), count=_DIRECTIONS_A_KNOT * (self._knots or 0),
            )  # fmt: skip

        return Directions(steady._kept(f"{self._prefix}directions", derive))

    def _targets(self, economy: Any, now: Values, future: Future) -> Mapping[str, Target]:
        target = Target(now[self._rule], self._wanted(now, future), weight=self._weight(economy))
        return {f"{self._prefix}consumption": target}

    def _mpc(self, c: Tensor, grid: Tensor, r: Tensor | float) -> Tensor:
        """Those at the limit spend by the slope above them, and the others by the mean of two."""
        slopes = c.diff() / grid.diff() / (1 + r)
        around = torch.cat([slopes[..., :1], slopes, slopes[..., -1:]], -1)
        return (around[..., 1:] + around[..., :-1]) / 2

    def _by_wealth(self, mass: Tensor, spent: Tensor) -> Tensor:
        """Mean consumption in each fifth, from the mass and its spending [..., levels of wealth].
        A level's mass may be split."""
        below, spent = (pad(value.cumsum(-1), (1, 0)) for value in (mass, spent))
        at_edges = interpolate(self._quantiles * below[..., -1:], below, spent)
        totals = torch.cat([spent[..., :1], at_edges, spent[..., -1:]], -1)
        return _WEALTH_GROUPS * totals.diff()


def _under(values: Values, start: str) -> Values:
    return Values({n.removeprefix(start): v for n, v in values.items() if n.startswith(start)})

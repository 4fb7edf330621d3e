"""Measures S: how each cell's expectations move with its own choices.

A cell's choice also moves prices, which it does not count on. So the usual effect of the other
cells' choices on its expectations is taken off.
"""

from collections.abc import Callable

import torch
from torch import Tensor

from seqspace.base.streams import stream
from seqspace.base.values import Values
from seqspace.contract.evaluation import next_state, repeated, this_period
from seqspace.contract.future import Future
from seqspace.linear.slopes import System
from seqspace.shocks.quadrature import Quadrature

_STEP = 1e-6
_PATHS, _PERIODS, _STATES_PER_CELL = 48, 48, 5
# Wider shocks show the cells that leave their limits only rarely.
_SPREAD = 2.0


class OwnSlopes:
    """`policy` gives the raw inputs from the state's moves [..., seen]. Each result is
    [expectations, choices, cells]."""

    def __init__(self, system: System, policy: Callable[[Tensor], Tensor]) -> None:
        self.system, self.policy, self.economy = system, policy, system.economy
        self.process, self.part = system.process, system.economy._choices
        self.problem = self.part.problem(self.economy)
        self.cells = len(next(iter(self.problem.guess.values())))

    @torch.no_grad()
    def at_rest(self) -> Tensor:
        shock = repeated(self.system.resting, (1, self.cells))
        state = repeated(self.economy.steady.state, (self.cells,))
        now = self._period(state, repeated(self.system.resting, (self.cells,)))
        return self._measured(now, shock, self.system.centre.new_ones(1, self.cells))

    @torch.no_grad()
    def under_risk(self) -> Tensor:
        """S matters only where a cell is off its limits, so each is measured at such states."""
        generator, nodes = stream(0), Quadrature(self.process, 2, "monomial")
        now, regimes = self._visited(generator)
        free = sum(
            now[name].ne(now[name].amin(0)) & now[name].ne(now[name].amax(0))
            for name in self.problem.choices
        )
        assert isinstance(free, Tensor)
        picks = torch.multinomial((free > 0).T + 1e-9, _STATES_PER_CELL, True, generator=generator)
        found = []
        for rows in picks.T:
            today, before = (Values({n: v[rows] for n, v in own.items()}) for own in (now, regimes))
            odds = nodes.weights(self.process, before, self.cells)
            found.append(self._measured(today, nodes.shocks(self.cells), odds))
        return torch.stack(found).nanquantile(0.5, dim=0)

    def _period(self, state: Values, regimes: Values) -> Values:
        system, seen = self.system, self.system.coordinates.seen
        moves = (system.coordinates.flat(state, regimes) - system.centre[:seen]) / system.unit[
            :seen
        ]
        return this_period(
            self.economy, state, system._policy(self.policy(moves) / system.output_unit)
        )

    def _visited(self, generator: torch.Generator) -> tuple[Values, Values]:
        """The periods and the shocks of some paths, each [states, ...]."""
        shock, rows = repeated(Values(self.system.resting | self.process.ergodic()), (_PATHS,)), []
        now = self._period(repeated(self.economy.steady.state, (_PATHS,)), shock)
        for _ in range(_PERIODS):
            noise = self.process.noise(_PATHS, generator)
            shock = self.process.realise(noise, self.process.regimes(shock), spread=_SPREAD)
            now = self._period(next_state(self.economy, now, shock, (_PATHS,)), shock)
            rows.append((now, shock))
        periods, shocks = (
            Values({name: torch.cat([row[name] for row in part]) for name in part[0]})
            for part in zip(*rows[_PERIODS // 4 :], strict=True)
        )
        return periods, shocks

    def _measured(self, now: Values, shock: Values, odds: Tensor) -> Tensor:
        """Each cell at its own row of `now` [cells, ...]. `shock` and `odds` are [nodes, cells]."""
        economy, steady = self.economy, self.economy.steady
        state = Values({name: now[name] for name in steady.state})
        given = Values({name: now[name] for name in (*steady.policy, *self.problem.unknowns)})

        def expected(given: Values) -> Tensor:
            today = this_period(economy, state, given)
            later = self._period(next_state(economy, today, shock, odds.shape), shock)
            found = self.part.problem(economy, today).expected(Future(lambda: (later, odds)))
            return torch.stack([found[name] for name in self.problem.guess])

        before, columns, own = expected(given), [], torch.eye(self.cells, dtype=torch.bool)
        for name, choice in self.problem.choices.items():
            step = _STEP * (choice.guess.abs().max() + 0.01)
            effects = (expected(Values(given | {name: given[name] + step * own})) - before) / step
            others = effects.masked_fill(own, torch.nan).nanquantile(0.5, dim=1).nan_to_num()
            columns.append(effects.diagonal(0, 1, 2) - others)
        return torch.stack(columns, 1)

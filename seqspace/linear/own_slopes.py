"""Measures S: how each cell's expectations move with its own choices, at the steady state.

A cell's choice also moves prices, which it does not count on. So the usual effect of the other
cells' choices on its expectations is taken off.
"""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor

from seqspace.base.values import Values
from seqspace.contract.evaluation import next_state, repeated, this_period
from seqspace.contract.future import Future
from seqspace.linear.slopes import System
from seqspace.shocks.quadrature import Quadrature

_STEP, _SWEEPS = 1e-6, 20
# A cell is clear of a limit at this share of the cells' mean distance from it.
_CLEAR = 0.2
# Without risk, assets may be perfect substitutes. The sweeps start with them this far apart.
_STIFFENING = 1e-3


class OwnSlopes:
    """`policy` gives the raw inputs from the state's moves [..., seen]. Each result is
    [expectations, choices, cells]. Each cell is measured in its own row of a batch."""

    def __init__(self, system: System, policy: Callable[[Tensor], Tensor]) -> None:
        self.system, self.policy, self.economy = system, policy, system.economy
        self.part: Any = system.economy._choices
        self.problem = self.part.problem(self.economy)
        self.cells = cells = len(next(iter(self.problem.guess.values())))
        self.own = torch.eye(cells, dtype=torch.bool)
        self.state = repeated(self.economy.steady.state, (cells,))
        rest = self._period(self.state, repeated(system.resting, (cells,)))
        self.given = Values({n: rest[n] for n in (*system.heads, *self.problem.unknowns)})

    @torch.no_grad()
    def without_risk(self) -> Tensor:
        shock = repeated(self.system.resting, (1, self.cells))
        return self._measured(self.given, shock, self.system.centre.new_ones(1, self.cells))

    @torch.no_grad()
    def under_risk(self) -> Tensor:
        """S depends on tomorrow's choices, and so on itself: this is a Riccati iteration. S matters
        only where a cell is off its limits, so each is measured clear of them."""
        process, given = self.system.process, Values(self.given)
        for name, choice in self.problem.choices.items():
            for limit, side in ((choice.minimum, 1), (choice.maximum, -1)):
                if limit is not None:
                    room = side * (given[name] - limit)
                    lacking = (_CLEAR * room.mean() - room).clamp_min(0)
                    given[name] = given[name] + side * lacking * self.own
        nodes = Quadrature(process, 2, "monomial")
        odds = nodes.weights(process, repeated(process.ergodic(), (self.cells,)), self.cells)
        self.part.adopt(self.economy, self.part.slopes, _STIFFENING)
        for _ in range(min(self.cells + 1, _SWEEPS)):
            self.part.adopt(self.economy, self._measured(given, nodes.shocks(self.cells), odds))
        return self.part.slopes

    def _period(self, state: Values, regimes: Values) -> Values:
        system, seen = self.system, self.system.coordinates.seen
        flat = system.coordinates.flat(state, regimes)
        raw = self.policy((flat - system.centre[:seen]) / system.unit[:seen])
        return this_period(self.economy, state, system._policy(raw / system.output_unit))

    def _measured(self, given: Values, shock: Values, odds: Tensor) -> Tensor:
        """At the heads and choices that are `given`. `shock` and `odds` are [nodes, cells]."""

        def expected(given: Values) -> Tensor:
            today = this_period(self.economy, self.state, given)
            later = self._period(next_state(self.economy, today, shock, odds.shape), shock)
            found = self.part.problem(self.economy, today).expected(Future(lambda: (later, odds)))
            return torch.stack([found[name] for name in self.problem.guess])

        before, columns = expected(given), []
        for name, choice in self.problem.choices.items():
            step = _STEP * (choice.guess.abs().max() + 0.01)
            after = expected(Values(given | {name: given[name] + step * self.own}))
            effects = (after - before) / step
            others = effects.masked_fill(self.own, torch.nan).nanquantile(0.5, dim=1).nan_to_num()
            columns.append(effects.diagonal(0, 1, 2) - others)
        return torch.stack(columns, 1)

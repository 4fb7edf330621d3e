"""Measures how each cell's expectations move with its own choices, under risk."""

from collections.abc import Callable

import torch
from torch import Tensor

from seqspace.base.values import Values
from seqspace.contract.evaluation import next_state, repeated, this_period
from seqspace.contract.future import Future
from seqspace.linear.slopes import System
from seqspace.shocks.quadrature import Quadrature

_STEP, _NUMBERS_AT_ONCE = 1e-5, 2**15


@torch.no_grad()
def own_slopes(system: System, policy: Callable[[Tensor], Tensor], count: int) -> Tensor:
    """S [expectations, choices, cells], at the steady state. Tomorrow's raw inputs are the `policy`
    of the state's moves [..., seen]. Each shock gets `count` nodes, and with 1 there is no risk.

    A cell's choice also moves prices, which it does not count on. So the usual effect of the other
    cells' choices on its expectations is taken off.
    """
    economy, process = system.economy, system.process
    part, seen = economy._choices, system.coordinates.seen
    nodes = Quadrature(process, count, "monomial") if count > 1 else None
    state, heads = repeated(economy.steady.state, (1,)), repeated(economy.steady.policy, (1,))
    rest = this_period(economy, state, heads)
    problem = part.problem(economy, rest)

    def expected(name: str, moves: Tensor) -> Tensor:
        """[len(moves), expectations, cells]."""
        batch = len(moves)
        given = Values({own: rest[own][0] for own in (*heads, *problem.unknowns)})
        given = Values(repeated(given, (batch,)) | {name: rest[name] + moves})
        now = this_period(economy, repeated(economy.steady.state, (batch,)), given)
        shock, odds = repeated(system.resting, (1, batch)), moves.new_ones(1, batch)
        if nodes:
            regimes = repeated(process.ergodic(), (batch,))
            shock, odds = nodes.shocks(batch), nodes.weights(process, regimes, batch)
        ahead = next_state(economy, now, shock, odds.shape)
        moved = (system.coordinates.flat(ahead, shock) - system.centre[:seen]) / system.unit[:seen]
        later = this_period(economy, ahead, system._policy(policy(moved) / system.output_unit))
        found = part.problem(economy, now).expected(Future(lambda: (later, odds)))
        return torch.stack([found[own] for own in problem.guess], 1)

    columns = []
    for name, choice in problem.choices.items():
        step, cells = _STEP * (choice.guess.abs().max() + 0.01), len(choice.guess)
        chunks = (step * torch.eye(cells)).to(step).split(max(_NUMBERS_AT_ONCE // cells, 1))
        effects = torch.cat([expected(name, moves) - expected(name, -moves) for moves in chunks])
        effects = effects.permute(1, 2, 0) / (2 * step)
        others = effects.masked_fill(torch.eye(cells, dtype=torch.bool), torch.nan)
        columns.append(effects.diagonal(0, 1, 2) - others.nanquantile(0.5, dim=2).nan_to_num())
    return torch.stack(columns, 1)

"""Brings the cells of `Economy.choose` near to rest, from a rough guess.

Newton's method would lose its way among their limits, and among portfolios that are all alike
without risk. So the state moves on, expectations learn from what happens, and each period's choices
become the usual ones, which makes this a proximal point method (Rockafellar 1976, "Monotone
operators and the proximal point algorithm").
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from seqspace.contract.choices import expectation_unit, head_of, usual_of
from seqspace.contract.riskless import join

# The state and the expectations take on this share of their gaps, until those are this small.
_RATE, _LEARNT, _MOST_PERIODS = 0.3, 1e-5, 2000


def learnt(search: Any, point: np.ndarray) -> np.ndarray:
    """A later `point` of the steady state's `search`. The usual choices move with it."""
    for _ in range(_MOST_PERIODS):
        point = recentred(search, point)
        gaps, policy = search.gaps(point), search.economy.steady.policy
        if not _LEARNT < float(join(gaps).abs().max()) < np.inf:
            break
        state = [gaps[f"the change in {n}"] * v.abs().clamp(1) for n, v in search.like.items()]
        heads = {
            head_of(name): gaps[f"residual 'E[{name}]'"] * expectation_unit(policy[head_of(name)])
            for name in search.economy._choices.problem(search.economy).guess
            if f"residual 'E[{name}]'" in gaps
        }
        point = _moved(search, point, _RATE, torch.cat([part.flatten() for part in state]), heads)
    return point


def recentred(search: Any, point: np.ndarray) -> np.ndarray:
    """The same equilibrium, with what is chosen at `point` as the usual choices."""
    search.gaps(point)
    economy, now = search.economy, search.now
    problem = economy._choices.problem(economy, now)
    predicted = economy._choices.predicted(problem, now, now)
    for name in problem.unknowns:
        economy.steady._kept(usual_of(name), now[name][0].clone).copy_(now[name][0])
    heads = {head_of(name): value - now[head_of(name)] for name, value in predicted.items()}
    return _moved(search, point, 1.0, 0 * search.system.state, heads)


def _moved(
    search: Any, point: np.ndarray, share: float, state: Tensor, heads: dict[str, Tensor]
) -> np.ndarray:
    raw = [heads.get(n, state.new_zeros(h.size)).flatten() for n, h in search.system.heads.items()]
    move = torch.cat([state, *raw]).numpy()
    return point + share * np.pad(move, (0, len(point) - len(move)))

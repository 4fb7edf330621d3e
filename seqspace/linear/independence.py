"""Tells conditions that repeat one another from those that only risk sets apart.

Both leave the linear equations singular. But the Euler equations of two assets differ as soon as
there are several futures, and a repeated condition never does.
"""

import torch
from torch import Tensor

from seqspace.base.errors import InputError
from seqspace.base.streams import stream
from seqspace.contract.conditions import conditions, joined
from seqspace.contract.evaluation import next_state, repeated, this_period
from seqspace.contract.future import Future
from seqspace.contract.riskless import join
from seqspace.linear.slopes import System

# The slopes take one pass for each condition and variable.
_MOST_OUTPUTS = 48
_SPREAD, _ROUNDING = 0.01, 1e-11


@torch.inference_mode(False)
@torch.enable_grad()
def require_independent_conditions(system: System) -> None:
    """Raises `InputError` if, near the steady state, fewer conditions differ than heads matter."""
    size, outputs, _, surprises = system.sizes
    if outputs > _MOST_OUTPUTS:
        return
    economy, futures, generator = system.economy, outputs + 1, stream(0)
    shapes = [(1, size), (1, outputs), (futures, outputs), (futures, surprises)]
    point = [_SPREAD * torch.randn(s, generator=generator, dtype=torch.float64) for s in shapes]

    def results(state: Tensor, raw: Tensor, later: Tensor, news: Tensor) -> tuple[Tensor, Tensor]:
        values, regimes = system.coordinates.split(system.centre + system.unit * state)
        now = this_period(economy, values, system._policy(raw))
        shock = system._shock(repeated(regimes.map(lambda v: v[0]), (futures,)), news)
        ahead = next_state(economy, now, shock.map(lambda v: v[:, None]), (futures, 1))
        nodes = this_period(economy, ahead, system._policy(later).map(lambda v: v[:, None]))
        future = Future(lambda: (nodes, state.new_full((futures, 1), 1 / futures)))
        errors, now = conditions(economy, now, future)
        return joined(errors)[0], join(economy.variables(now)).double()

    errors, variables = torch.autograd.functional.jacobian(results, tuple(point))
    slopes = torch.cat([part.flatten(1) for part in errors], 1)
    effects = torch.cat([errors[1], variables[1]]).flatten(1)
    # A condition that is flat here may still bite beyond a kink.
    if not (slopes.isfinite().all() and effects.isfinite().all() and slopes.any(1).all()):
        return
    if _rank(slopes) < _rank(effects[effects.abs().amax(1) > _ROUNDING]):
        raise InputError(
            "the conditions do not determine every variable, since one of them repeats others; "
            "replace it with the one that is missing"
        )


def _rank(rows: Tensor) -> int:
    return int(torch.linalg.matrix_rank(rows / rows.norm(dim=1, keepdim=True), atol=_ROUNDING))

"""The stochastic steady state: where an economy comes to rest if the shocks that it fears never
come. Each chain stays in its most common state."""

import torch
from torch import Tensor

from seqspace.base.notices import listed, notify
from seqspace.model.model import Model
from seqspace.study.scenarios import calm_shock

# Variables are at rest when so many periods move them by less than this share of their size.
_APART, _STILL, _MOST_PERIODS = 32, 1e-10, 20_000


@torch.inference_mode()
def stochastic_steady_state(model: Model) -> dict[str, Tensor]:
    """Each variable, with no batch dimension. One that does not settle is NaN."""
    today, calm = model.rest(1), calm_shock(model.process, 1)
    found = dict(model.economy.variables(today.values))
    for _ in range(max(min(8 * model.pace.horizon, _MOST_PERIODS) // _APART, 32)):
        for _ in range(_APART):
            today = model.step(today, calm)
        before, found = found, dict(model.economy.variables(today.values))
        moving = [
            name
            for name, value in found.items()
            if not ((value - before[name]).abs() <= _STILL * (1 + value.abs())).all()
        ]
        if not moving:
            break
    if moving:
        notify(f"without shocks, there is no level at which {listed(moving)} would come to rest")
    return {name: value[0] * (torch.nan if name in moving else 1) for name, value in found.items()}

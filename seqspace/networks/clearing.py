"""The market-clearing layer: holdings that sum to a fixed supply, whatever the network says."""

import torch
from torch import Tensor

# Amounts that sum to less than this share of the supply count as none.
NEGLIGIBLE = 1e-6
# Newton steps on the factor. They rise towards it, and reach it once the same buyers stay capped.
NEWTON_STEPS = 3


def clear_market(demand: Tensor, supply: Tensor | float, *, limit: Tensor | None = None) -> Tensor:
    """Holdings [..., n] that sum to `supply` (a number or [...]): demands times one factor.

    A negative demand counts as zero. `limit` [..., n] caps each holding, unless the limits sum to
    less than the supply. Supply that rescaling does not place, as when every demand is zero, is
    shared out by the room left under the limits, and equally where there is none.
    """
    demand = demand.relu()
    total = (torch.zeros_like(demand[..., 0]) + supply).unsqueeze(-1)
    least = NEGLIGIBLE * total.detach() + 1e-12

    def factor(free: Tensor, placed: Tensor | float = 0.0) -> Tensor:
        return (total - placed).relu() / _sum(free).maximum(least)

    if limit is None:
        holdings = factor(demand) * demand
        return holdings + (total - _sum(holdings)).relu() / demand.shape[-1]

    scale = factor(demand).detach()
    for _ in range(NEWTON_STEPS):
        with torch.no_grad():
            capped = (scale * demand - limit).sign().relu()
        scale = factor(demand * (1 - capped), _sum(limit * capped))
    holdings = (scale * demand).minimum(limit)
    room = (limit - holdings).detach() + NEGLIGIBLE * least
    return holdings + (total - _sum(holdings)).relu() * (room / _sum(room))


def _sum(value: Tensor) -> Tensor:
    return value.sum(-1, keepdim=True)

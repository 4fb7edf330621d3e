"""Statistics of absolute errors, in memory that does not grow with the number of states."""

import math

import torch
from torch import Tensor
from torchmetrics import Metric

_SMALLEST, _LARGEST = 1e-12, 1e3
_QUANTILES = {"p90": 0.9, "p999": 0.999}


class ErrorStatistics(Metric):
    """The mean, quantiles and maximum of |errors| [states, cells], for each cell.

    Quantiles come from a histogram in logs, which adds up across batches and ranks. Each is its
    bin's upper edge, so it is never too low. A non-finite error counts as infinite.
    """

    full_state_update = False
    counts: Tensor
    total: Tensor
    largest: Tensor

    def __init__(self, cells: int = 1, bins: int = 2**16, *, across_ranks: bool = True) -> None:
        super().__init__(sync_on_compute=across_ranks)
        self.bins, self._width = bins, math.log(_LARGEST / _SMALLEST) / bins
        # Weighted counts need float64; whole counts of many cells are exact in float32.
        counts = torch.zeros(cells, bins, dtype=torch.float64 if cells == 1 else torch.float32)
        self.add_state("counts", counts, dist_reduce_fx="sum")
        self.add_state("total", torch.zeros(cells, dtype=torch.float64), dist_reduce_fx="sum")
        self.add_state("largest", torch.zeros(cells, dtype=torch.float64), dist_reduce_fx="max")

    def update(self, errors: Tensor, weights: Tensor | None = None) -> None:
        errors = errors.detach().abs().double().nan_to_num(nan=torch.inf, posinf=torch.inf)
        weights = torch.ones_like(errors) if weights is None else weights.detach().to(errors)
        weights = weights.nan_to_num(nan=1.0)
        index = ((errors / _SMALLEST).log() / self._width).clamp(0, self.bins - 1).long()
        self.counts.scatter_add_(1, index.T, weights.T.to(self.counts.dtype))
        # A cell that holds no mass does not count, not even towards the maximum.
        errors = torch.where(weights > 0, errors, 0)
        self.total += (weights * errors).sum(0)
        self.largest = torch.maximum(self.largest, errors.amax(0))

    def compute(self) -> dict[str, Tensor]:
        cumulative = self.counts.cumsum(1)
        mass = cumulative[:, -1:]
        result = {"mean": self.total / mass[:, 0]}
        for name, level in _QUANTILES.items():
            index = torch.searchsorted(cumulative, level * mass)[:, 0]
            edge = _SMALLEST * ((index + 1).double() * self._width).exp()
            result[name] = torch.where(index < self.bins - 1, edge, torch.inf).minimum(self.largest)
        return result | {"max": self.largest}


def pool_errors(statistics: ErrorStatistics, errors: Tensor, weights: Tensor | None) -> None:
    """Add errors [states, *cells] to one-cell `statistics`, with weights that broadcast to them."""
    flat = None if weights is None else weights.expand_as(errors).reshape(-1, 1)
    statistics.update(errors.reshape(-1, 1), flat)

"""An approximate inverse of 1 + d − ΠF, which carries a move over the agents' horizon.

If every state had the sample's mean foresight G, ΠF would take coefficients C to A C G, where A is
the features' persistence. The inverse would be Σₖ Aᵏ C Gᵏ / (1 + d)ᵏ⁺¹, and each term of Smith's
(1968) iteration doubles the periods in that sum. Where there is no G, only the first is taken.
"""

import math

import torch
from torch import Tensor

from seqspace.newton import settings
from seqspace.newton.projection import Projection


class Horizon:
    def __init__(self, projection: Projection) -> None:
        self._powers: list[tuple[Tensor, Tensor]] = []
        if projection.foresight is None:
            return
        foresight = projection.foresight.nan_to_num(0, 0, 0)
        radius = float(torch.linalg.eigvals(foresight.cpu()).abs().max())
        # Far from the solution the sum may diverge. A root beyond 1 is as far from singular as
        # its reciprocal, which stands in for it.
        self.discount = min(radius, 1 / max(radius, 1), settings.SLOWEST)
        foresight = foresight * (self.discount / radius if radius > self.discount else 1)
        constant = projection.fit(torch.ones_like(projection.weight)[:, None])
        self._powers = [(_without_growth(projection.persistence, constant), foresight)]
        for _ in range(self._doublings(0) - 1):
            persistence, foresight = self._powers[-1]
            self._powers.append((persistence @ persistence, foresight @ foresight))

    def _doublings(self, damping: float) -> int:
        """A chain of claims, each on the next, passes a move on for as many periods as it has."""
        periods = 5 / (1 - self.discount / (1 + damping)) + len(self._powers[0][1])
        return math.ceil(math.log2(periods))

    def carry(self, coefficients: Tensor, damping: float) -> Tensor:
        """[count, outputs] to the same."""
        share = 1 / (1 + damping)
        total = coefficients * share
        for persistence, foresight in self._powers and self._powers[: self._doublings(damping)]:
            total, share = torch.addmm(total, persistence @ total, foresight, alpha=share), share**2
        return total


def _without_growth(persistence: Tensor, constant: Tensor) -> Tensor:
    """In an endless sample no feature outlasts the `constant` [count, 1]. In this one, a feature
    that lives on a few states may seem to, so the rest's singular values are cut to 1."""
    persistence, unit = persistence.nan_to_num(0, 0, 0), constant / constant.norm()
    others = persistence - unit @ (unit.T @ persistence)
    others = others - others @ unit @ unit.T
    squares, directions = torch.linalg.eigh(others.T @ others)
    excess = 1 - squares.clamp_min(1).rsqrt()
    return persistence - (others @ directions * excess) @ directions.T

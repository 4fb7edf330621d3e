"""Changes how a series is built, and keeps the function that it gives on a sample."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from seqspace.networks.series import Series


def orthonormalising(gram: Tensor) -> Tensor:
    """T such that T @ gram @ T.T is the identity, with rows of zeros for redundant directions."""
    scale = torch.where(gram.diagonal() > 0, gram.diagonal().rsqrt(), 0)
    sizes, directions = torch.linalg.eigh(gram * scale * scale[:, None])
    return (directions * torch.where(sizes > 1e-12 * sizes[-1], sizes.rsqrt(), 0)).T * scale


def span(values: Tensor, margin: float) -> Tensor:
    """The ends [2, columns] of all but the outermost rows, moved out by this share."""
    ordered, few = values.sort(0).values, min(2, len(values) - 1)
    ends = torch.stack([ordered[few], ordered[-1 - few]])
    return ends + margin * (ends - ordered[len(ordered) // 2])


class Fit:
    """A series on a sample of `inputs` [batch, size] with these weights [batch].

    A state without weight takes the place of the weightiest, so that it sets no range.
    halo [count, size]: states beside the sample, where changes of the series are to be small. They
    share `halo_weight`, and any that lie `beyond` follow, as inputs and their weights.
    points: the inputs, and then the halo. root: the roots of their weights.
    limited [batch, count]: choices that meet a limit now and then, and are NaN there.
    """

    limited: Tensor | None = None

    def __init__(
        self, series: Series, inputs: Tensor, weight: Tensor, halo_weight: float,
        beyond: tuple[Tensor, Tensor] | None = None,
    ) -> None:  # fmt: skip
        self.series, self.weight = series, weight / weight.sum()
        self.inputs = torch.where(weight[:, None] > 0, inputs, inputs[weight.argmax()[None]])
        self.halo = self._halo()
        self.halo_weight = weight.new_full((len(self.halo),), halo_weight / len(self.halo))
        if beyond:
            self.halo = torch.cat([self.halo, beyond[0]])
            self.halo_weight = torch.cat([self.halo_weight, beyond[1] / weight.sum()])
        self.points = torch.cat([self.inputs, self.halo])
        self.root = torch.cat([self.weight, self.halo_weight]).sqrt()

    def _halo(self) -> Tensor:
        """Some states with entries mixed up, some moved a little, and the outermost moved out."""
        some = self.inputs[: max(len(self.inputs) // 8, 1)]
        rows, columns = (torch.arange(count, device=some.device) for count in some.shape)
        mixed = some.gather(0, (rows[:, None] - 7 * columns) % len(some))
        apart = self.inputs[-len(some) :] - self.inputs.roll(len(some) + 1, 0)[: len(some)]
        distance = self.series.whitened(self.inputs).square().sum(0)
        outer = self.inputs[distance.topk(min(len(some) // 16 + 1, len(distance))).indices]
        outer = outer + 0.25 * (outer - self.weight @ self.inputs)
        return torch.cat([mixed, some + 0.3 * apart, outer])

    def refit(self, values: Tensor) -> None:
        """Set the weights by least squares, for `values` [points, outputs]."""
        features = self.series.features(self.points) * self.root
        mixing = orthonormalising(features @ features.T)
        self.series.weights.data = mixing.T @ (mixing @ (features @ (values * self.root[:, None])))

    def fence(self, margin: float, *, ranked: bool) -> None:
        """Clamp the inputs and the factors to what the sample covers, and this share more.

        A reduced state's numbers move so closely together that only its factors are clamped.
        """
        self.series.box = span(self.inputs, 1e3 if ranked else margin)
        self.series.bounds = span(self.series.whitened(self.inputs).T, 2 * margin)

    def prune(self, count: int, ruler: Callable[[Tensor], Tensor]) -> None:
        """Drop the `count` products and units that the others can best stand in for (Hassibi and
        Stork 1993, "Optimal brain surgeon")."""
        series, first = self.series, 1 + self.series.dimensions
        features = series.features(self.points) * self.root
        sizes = features.norm(dim=1, keepdim=True).clamp_min(1e-300)
        gram, weights = (features / sizes) @ (features / sizes).T, series.weights.data * sizes
        square, felt = np.hsplit(torch.cat([gram, ruler(weights)], 1).cpu().numpy(), [len(gram)])
        inverse, kept = np.linalg.inv(square + 1e-12 * np.eye(len(gram))), np.ones(len(gram), bool)
        for _ in range(min(count, len(series) - first)):
            loss = np.square(felt).sum(1) / inverse.diagonal().clip(1e-300)
            drop = first + np.where(kept, loss, np.inf)[first:].argmin()
            pull = inverse[:, drop, None] / inverse[drop, drop]
            felt, inverse = felt - pull * felt[drop], inverse - pull * inverse[drop]
            kept[drop] = False
        before = series(self.points)
        products, units = (
            series.terms.new_tensor(np.flatnonzero(part))
            for part in np.split(kept[first:], [len(series.terms)])
        )
        series.terms, series.units = series.terms[products], series.units[units]
        self.refit(before)

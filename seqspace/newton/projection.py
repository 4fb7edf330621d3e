"""Π and F on a sample, as operations on the coefficients of orthonormal features."""

import torch
from torch import Tensor

from seqspace.base.devices import chunk_size
from seqspace.model.model import Model
from seqspace.newton.fitting import Fit, orthonormalising
from seqspace.newton.rows import RowGain
from seqspace.newton.slopes import Slopes
from seqspace.newton.team import Team

_CACHED_NUMBERS = 2**17


class Projection:
    """Coefficients are [count, outputs], on features made orthonormal under `weight` [batch].

    persistence [count, count]: tomorrow's expected features regressed on today's.
    foresight [outputs, outputs]: the sample's mean of Σⱼ Fⱼ, where there is such a matrix.
    """

    def __init__(self, fit: Fit, slopes: Slopes, weight: Tensor, team: Team) -> None:
        self.team, self._slopes, series = team, slopes, fit.series
        self.weight = weight = weight / team.total(weight.sum())
        features, around = series.features(slopes.inputs), series.features(fit.halo)
        wide = (around * (fit.halo_weight / team.size)) @ around.T
        gram = team.total((features * weight) @ features.T + wide)
        self._mixing = orthonormalising(gram)
        self._basis = self._mixing @ features
        self._tests = self._basis * weight

        batch, nodes, _ = slopes.ahead.shape
        by_node = slopes.foresight is not None and slopes.foresight.shape[-3:-2] == (nodes,)
        # Tomorrow's features, before they are made orthonormal.
        count = nodes if by_node else 1
        self._ahead = features.new_empty(
            len(series), *((batch, count) if slopes.exact else (count, batch))
        )
        expected = torch.empty_like(features)
        length = max(chunk_size(_CACHED_NUMBERS, nodes * len(series), weight.device), 32)
        for rows in (slice(start, start + length) for start in range(0, batch, length)):
            ahead = series.features(slopes.ahead[rows].flatten(0, 1)).unflatten(1, (-1, nodes))
            likely = ahead * slopes.odds[rows]
            expected[:, rows] = likely.sum(2)
            if slopes.exact:
                self._ahead[:, rows] = ahead if by_node else expected[:, rows, None]
            else:  # Shared slopes have no odds in them.
                self._ahead[..., rows] = likely.mT if by_node else expected[:, None, rows]
        self.persistence = team.total(self._tests @ expected.T) @ self._mixing.T
        self.foresight = slopes.foresight
        if slopes.exact:
            self.foresight = team.total(torch.tensordot(weight, slopes.foresight, 1).sum(0))
        elif by_node:
            self.foresight = torch.tensordot(team.total(weight @ slopes.odds), slopes.foresight, 1)

    def fit(self, values: Tensor) -> Tensor:
        """Π: the least-squares coefficients of `values` [batch, outputs]."""
        return self.team.total(self._tests @ values)

    def values(self, coefficients: Tensor, rows: slice = slice(None)) -> Tensor:
        """[batch, outputs]."""
        return (coefficients.T @ self._basis[:, rows]).T

    def weights(self, coefficients: Tensor) -> Tensor:
        """The same function, as weights [features, outputs] of the series."""
        return self._mixing.T @ coefficients

    def asked_by(self, coefficients: Tensor) -> Tensor:
        """F: the move [batch, outputs] that this move of tomorrow's policy asks of today's."""
        weights, slopes = self.weights(coefficients), self._slopes
        if not slopes.exact:
            by_node = (weights @ slopes.foresight).view(-1, *weights.shape).transpose(0, 1)
            return self._ahead.flatten(0, 1).T @ by_node.flatten(0, 1)
        later = (weights.T @ self._ahead.flatten(1)).T
        foresight = self._slopes.foresight.flatten(1, 2)
        return (later.reshape(len(foresight), 1, -1) @ foresight)[:, 0]


class AtRest:
    """Stands in for a `Projection` where F is known only at rest, by differences. F then keeps a
    move within the features, so their coefficients take the place of the states."""

    def __init__(self, model: Model, gain: RowGain, persistence: Tensor) -> None:
        self._model, self._gain, self._persistence = model, gain, persistence
        self.team, self.weight = Team(), torch.ones_like(persistence[0])

    def fit(self, values: Tensor) -> Tensor:
        return values

    def values(self, coefficients: Tensor, rows: slice = slice(None)) -> Tensor:
        return coefficients[rows]

    def asked_by(self, coefficients: Tensor) -> Tensor:
        later = self._persistence @ coefficients
        return self._gain.asked_by(self._model, coefficients, later)

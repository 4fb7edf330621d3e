"""A solution as a state-space system, and its slopes at all dates at once."""

from operator import itemgetter
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from seqspace.base.values import Values
from seqspace.linear.coordinates import unit_of
from seqspace.model.model import Model, Point
from seqspace.smoothing.floors import recording
from seqspace.smoothing.observations import Observations
from seqspace.study.effort import batch_size, step_work
from seqspace.study.impulses import starting_states
from seqspace.study.scenarios import random_stream
from seqspace.study.variables import Variables

# A larger state keeps its scalars, and only so many principal components of the rest.
_LARGEST_WHOLE, _COMPONENTS = 200, 6
_SAMPLE, _STEP, _SHOCK_STEP = 512, 1e-6, 1e-5
# The first state's variance sums 2¹² periods, so that a unit root makes it wide but finite.
_DOUBLINGS, _ROUNDS_TO_REST = 12, 4


class Slopes(NamedTuple):
    """Levels at each date, and their slopes in the n directions of that date's state.

    predicted [dates, series], loadings [dates, series, n]: as `Observations.predicted` gives them.
    variables [dates, columns, n]. defect [dates − 1, n]: where a date leads, less the next state.
    motion [dates − 1, n, n], impact [dates − 1, n, shocks].
    """

    predicted: np.ndarray
    loadings: np.ndarray
    variables: np.ndarray
    defect: np.ndarray
    motion: np.ndarray
    impact: np.ndarray


class Space:
    """A state [size] holds the economy's own and the network's history.

    regimes: each chain's [dates, states], which the data give.
    directions [n, size]: those along which the state is moved. `reading` [size, n] measures them.
    whole: whether they span the state. mean [size], covariance [n, n]: those of the first state.
    """

    def __init__(self, model: Model, regimes: Values) -> None:
        self.model, self.regimes, self._variables = model, regimes, Variables(model)
        self._shapes = {name: value.shape for name, value in model.economy.steady.state.items()}
        self._batch, rest = batch_size(step_work(model)), model.rest(1)
        self._sizes = [*(shape.numel() for shape in self._shapes.values()), rest.history.shape[1]]
        self.mean = self.flat(rest)[0]
        self.whole = len(self.mean) <= _LARGEST_WHOLE and not model.economy.histograms()
        if self.whole:
            parts = self.mean.split(self._sizes)
            unit = torch.cat([torch.full_like(part, unit_of(part)) for part in parts])
            self.directions, self.reading = unit.diag(), (1 / unit).diag()
        if self.whole and not regimes:
            self._around_rest()
        else:
            self._from_sample()

    def flat(self, point: Point) -> Tensor:
        entries = [point.values[name].reshape(len(point), -1) for name in self._shapes]
        return torch.cat([*entries, point.history], 1)

    def point(self, states: Tensor, regimes: Values) -> Point:
        """From states [batch, size]."""
        *parts, history = states.split(self._sizes, 1)
        named = zip(self._shapes.items(), parts, strict=True)
        values = {name: part.reshape(len(states), *shape) for (name, shape), part in named}
        return Point(Values(values), history, regimes)

    def period(self, states: Tensor, regimes: Values) -> Point:
        today = self.model.evaluate(self.point(states, regimes))
        return self.model.settle(today, self.model.future(today))

    def _ahead(self, today: Point, shocks: Tensor, regimes: Values) -> Tensor:
        gaussian = dict(zip(self.model.process.gaussian, shocks.unbind(1), strict=True))
        return self.flat(self.model.advance(today, Values(gaussian | regimes)))

    def simulated(self, states: Tensor, shocks: Tensor, length: int) -> Tensor:
        """States [dates, size] in which each stretch of this `length` follows from its first state,
        under shocks [dates − 1, shocks]. The stretches run side by side."""
        states = states.clone()
        for offset in range(1, min(length, len(states))):
            dates = torch.arange(offset, len(states), length, device=states.device)
            before, after = (self.regimes.map(itemgetter(at)) for at in (dates - 1, dates))
            today = self.model.ready(self.model.evaluate(self.point(states[dates - 1], before)))
            states[dates] = self._ahead(today, shocks[dates - 1], after)
        return states

    def slopes(
        self, states: Tensor, shocks: Tensor, seen: Observations | None, held: Slopes | None = None
    ) -> Slopes:
        """By forward differences, around states [dates, size] and shocks [dates − 1, shocks].

        Only the levels are found anew if the slopes are `held`.
        """
        dates, shocks = len(states), torch.cat([shocks, shocks[-1:]])
        today, levels = self._evaluated(states, shocks, seen)
        predicted, _, ahead = (level[0] for level in levels)
        found = _arrays(predicted=predicted, defect=ahead[:-1] - states[1:] @ self.reading)
        if held:
            return held._replace(**found)
        moved = [
            self._evaluated((states + _STEP * some[:, None]).flatten(0, 1), shocks, seen)[1]
            for some in self.directions.split(max(self._batch // dates, 1))
        ]
        loadings, variables, motion = (
            (torch.cat(parts) - level).permute(1, 2, 0) / _STEP
            for level, *parts in zip(levels, *moved, strict=True)
        )
        steps, regimes = _SHOCK_STEP * torch.eye(shocks.shape[1]).to(shocks), self._following(1)
        hit = torch.stack([self._ahead(today, shocks + step, regimes) for step in steps])
        impact = (hit @ self.reading - ahead).permute(1, 2, 0) / _SHOCK_STEP
        return Slopes(
            **found,
            **_arrays(
                loadings=loadings, variables=variables, motion=motion[:-1], impact=impact[:-1]
            ),
        )

    def _evaluated(
        self, states: Tensor, shocks: Tensor, seen: Observations | None
    ) -> tuple[Point, list[Tensor]]:
        """The periods at states [copies × dates, size], and as [copies, dates, ...] their
        predictions, their variables, and where the shocks [dates, shocks] then lead."""
        count = len(states) // len(shocks)
        with recording(self.model.economy) as calls:
            today = self.period(states, self.regimes.map(lambda own: own.repeat(count, 1)))
            rows = self._variables(today.values)
        ahead = self._ahead(today, shocks.repeat(count, 1), self._following(count)) @ self.reading
        variables, ahead = (value.unflatten(0, (count, -1)) for value in (rows, ahead))
        return today, [variables if seen is None else seen.predicted(rows, calls), variables, ahead]

    def _following(self, count: int) -> Values:
        return self.regimes.map(lambda own: own.roll(-1, 0).repeat(count, 1))

    def _around_rest(self) -> None:
        """The state that stays put without shocks, and the variance that the slopes there give it.
        Both are exact for a linear model."""
        calm = self.mean.new_zeros(1, len(self.model.process.gaussian))
        for _ in range(_ROUNDS_TO_REST):
            found = self.slopes(self.mean.expand(2, -1), calm, None)
            motion = found.motion[0]
            # A unit root has no level to come to rest at.
            move = np.linalg.lstsq(np.eye(len(motion)) - motion, found.defect[0], rcond=1e-7)[0]
            self.mean = self.mean + self.mean.new_tensor(move) @ self.directions
        self.covariance = found.impact[0] @ found.impact[0].T
        for _ in range(_DOUBLINGS):
            self.covariance = self.covariance + motion @ self.covariance @ motion.T
            motion = motion @ motion

    def _from_sample(self) -> None:
        first = {name: int(weights[0].argmax()) for name, weights in self.regimes.items()}
        generator = random_stream(0, "sample")
        sample = self.flat(
            starting_states(self.model, _SAMPLE, first, generator, lambda done: None)
        )
        self.mean = sample.mean(0)
        sample = sample - self.mean
        if not self.whole:
            self.directions, self.reading = self._principal(sample)
        places = sample @ self.reading
        self.covariance = (places.T @ places / len(places)).cpu().numpy()

    def _principal(self, sample: Tensor) -> tuple[Tensor, Tensor]:
        """Directions and their reading, from a centred sample [count, size]. A histogram counts by
        its cumulative mass, in which a move to the next point is small."""
        histograms, point = self.model.economy.histograms(), self.point(sample, Values())

        def summed(name: str, value: Tensor, *, backwards: bool) -> Tensor:
            if name not in histograms:
                return value
            return value.flip(-1).cumsum(-1).flip(-1) if backwards else value.cumsum(-1)

        def each(point: Point, *, backwards: bool) -> Tensor:
            values = {n: summed(n, v, backwards=backwards) for n, v in point.values.items()}
            return self.flat(point.with_values(values))

        features = each(point, backwards=False)
        parts = features.split(self._sizes, 1)
        size = torch.cat([(p.norm() + 1e-300).expand(p.shape[1]) for p in parts])
        scalar = torch.cat([torch.full_like(p[0], p.shape[1] == 1) for p in parts]).bool()
        weight = ~scalar / size
        left, sizes, right = torch.linalg.svd(features * weight, full_matrices=False)
        kept = int((sizes[:_COMPONENTS] > 1e-6 * sizes[0]).sum())
        root = len(sample) ** 0.5
        reading = self.point(right[:kept] * weight * root / sizes[:kept, None], Values())
        axes = sample.new_zeros(int(scalar.sum()), len(scalar))
        axes[:, scalar] = torch.eye(len(axes)).to(axes)
        unit = axes.new_tensor([unit_of(level) for level in self.mean[scalar]])[:, None]
        directions = torch.cat([axes * unit, left[:, :kept].T @ sample * ~scalar / root])
        return directions, torch.cat([axes / unit, each(reading, backwards=True)]).T


def _arrays(**tensors: Tensor) -> dict[str, np.ndarray]:
    return {name: value.contiguous().cpu().numpy() for name, value in tensors.items()}

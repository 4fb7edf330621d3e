"""Tells whether paths stay among the states that a solution was solved on.

Training follows random paths, some with wider shocks, and a policy holds a little beyond them. So
one fixed sample of such paths is fenced in, along each number of the state and along each of its
principal axes. A start that the solution covers has a sample and a fence of its own.
"""

import weakref

import torch
from torch import Tensor

from seqspace.base.notices import notify
from seqspace.model.cover import at_cover
from seqspace.model.model import Model, Point
from seqspace.newton import settings
from seqspace.newton.sampling import strays
from seqspace.study.effort import affordable_steps
from seqspace.study.scenarios import random_stream

_SECONDS, _FEWEST_PATHS, _MOST_PATHS = 0.2, 8, 128
# The fence rests on all but this share of the sample. A small sample's tails are taken to reach as
# many standard deviations as those of training's thousand explorers do.
_TAIL, _NORMAL_TAIL = 0.001, 2.75
# A number of the state is in units of its own level, so this much is rounding.
_STILL = 1e-7


class Reach:
    """axes [reduced, count]: in standard deviations of the sample. ends [2, count]."""

    def __init__(self, model: Model, *, covered: bool) -> None:
        states = _sample(model, covered=covered)
        self.centre = states.mean(0)
        deviation = (states - self.centre).square().mean(0).sqrt().clamp_min(_STILL)
        if model.rule.basis is not None:
            # The sizes of a reduced state's numbers say how much they matter.
            deviation = deviation.max().expand_as(deviation)
        standard = (states - self.centre) / deviation
        self.axes = (1 / deviation).diag()
        if len(states) > len(deviation):
            principal = torch.linalg.eigh(standard.T @ standard)[1]
            self.axes = torch.cat([self.axes, principal / deviation[:, None]], 1)
        places = (states - self.centre) @ self.axes
        tails = places.sort(0).values[[int(_TAIL * len(places)), -1 - int(_TAIL * len(places))]]
        sides = places.new_tensor([[-1], [1]])
        # The way from a start is no normal distribution: it has an end, which the sample holds.
        normal = 0 if covered else _NORMAL_TAIL
        reach = (sides * tails).maximum(normal * places.square().mean(0).sqrt())
        # Along an axis on which the sample is thin, the margin is that of an ordinary one.
        self.ends = sides * (reach + settings.NARROW * reach.clamp_min(max(normal, 1)))

    def outside(self, reduced: Tensor) -> Tensor:
        """Which of the states [batch, reduced] lie outside, or are not finite."""
        places = (reduced - self.centre) @ self.axes
        return ~((places >= self.ends[0]) & (places <= self.ends[1])).all(1)


_KNOWN: weakref.WeakKeyDictionary[Model, list[Reach]] = weakref.WeakKeyDictionary()


@torch.inference_mode()
def outside(model: Model, states: Point) -> Tensor:
    """Which of the states [batch] the solution does not cover. A linear one has no edge."""
    if model.source:
        return states.history.new_zeros(len(states), dtype=torch.bool)
    if model not in _KNOWN:
        kinds = [False] if model.cover is None else [False, True]
        _KNOWN[model] = [Reach(model, covered=covered) for covered in kinds]
    reduced = model.reduce(states)
    return torch.stack([reach.outside(reduced) for reach in _KNOWN[model]]).all(0)


def _sample(model: Model, *, covered: bool) -> Tensor:
    """Finite states [count, reduced] on paths from the steady state, or from the covered start."""
    process, training, generator = model.process, model.recipe.training, random_stream(0, "reach")
    periods = min(max(model.pace.horizon // 8, 40), 200)
    paths = min(max(affordable_steps(model, _SECONDS) // periods, _FEWEST_PATHS), _MOST_PATHS)
    spread = training.spread * settings.SPREAD
    today = at_cover(model, paths) if covered else model.rest(paths)
    mixing, found = torch.linspace(0, settings.MIXING, paths).to(today.history), []
    for _ in range(periods):
        noise = process.noise(paths, generator)
        shock = process.realise(noise, today.regimes, spread=spread, mixing=mixing)
        state = model.advance(today, shock)
        found.append(model.reduce(state))
        today = model.ready(model.evaluate(state))
    states = torch.cat(found)
    kept = states.isfinite().all(1) & (covered | ~strays(states))
    return torch.cat([states[kept], model.reduce(model.rest(1))])


class ReachWatch:
    """Notes the first period in which each of some paths is outside."""

    def __init__(self, model: Model, paths: int) -> None:
        self._model, self._first = model, torch.full((paths,), torch.inf)

    def note(self, states: Point, period: int, paths: slice) -> None:
        """`states` are those `paths` in one period after another, from `period` on."""
        first = self._first[paths]
        left = outside(self._model, states).view(-1, len(first)).cpu()
        dates = period + torch.arange(len(left))[:, None]
        self._first[paths] = first.minimum(torch.where(left, dates, torch.inf).amin(0))

    def conclude(self) -> None:
        warn_if_outside(self._first[self._first.isfinite()], len(self._first))


def warn_if_outside(first: Tensor, paths: int) -> None:
    """`first` [count] is the period in which each of those that leave does so, of so many paths."""
    # The check, too, speaks for all but one state in a thousand.
    if 1000 * len(first) >= paths:
        who = "the path leaves" if paths == 1 else f"{len(first):,} of {paths:,} paths leave"
        notify(
            f"{who} the solved states, first in period {int(first.min())}, and the accuracy there "
            "is unknown; solve again with cover set to that state or start, or with a larger "
            "training.spread"
        )

"""Solves the conditions at each state by itself, with tomorrow's policy held: time iteration."""

import torch
from torch import Tensor

from seqspace.model.model import Model, Point
from seqspace.newton.measures import Ruler
from seqspace.newton.sample import Inputs, Sample, errors_at, linearise

_ROUNDS, _LENGTHS = 8, (1.0, 0.5, 0.2, 0.05)
# In standard deviations.
_LONGEST, _NEAR = 3, 1e-3


def solve_each(
    model: Model, states: Point, shift: Tensor, ruler: Ruler, inputs: Inputs, *, exact: bool
) -> tuple[Tensor, Tensor]:
    """The shift [batch, outputs] of the raw inputs that meets the conditions, by damped Newton
    steps from `shift`, and the states [batch] at which it does."""
    shift, solved = shift.clone(), torch.zeros_like(shift[:, 0], dtype=torch.bool)
    open_ = torch.arange(len(shift), device=shift.device)
    for _ in range(_ROUNDS):
        some, start = states.selected(open_), shift[open_]
        sample = linearise(model, some, model.quadrature, inputs, exact=exact, shift=start)
        step, left = _best_step(model, some, sample, ruler, start)
        shift[open_] = start + step
        done = sample.usable & (left < (0.03 * ruler.lengths(start + step)).clamp_min(_NEAR))
        solved[open_] = done
        open_ = open_[~done & step.any(1)]
        if not len(open_):
            break
    return shift, solved


def rescue(
    model: Model, states: Point, sample: Sample, trust: Tensor, ruler: Ruler, inputs: Inputs
) -> Tensor:
    """Where the policy is so far off that its slopes are no guide, put a whole solution in the
    `sample` in place of a step. It starts from the nearest state that has `trust` [batch], and
    returns the trust that the states then have."""
    lost, sound = (trust < 0.5).nonzero()[:, 0], (trust >= 0.5).nonzero()[:, 0]
    if not 0 < len(lost) < len(sound):
        return trust
    places = sample.inputs / sample.inputs[sound].std(0).clamp_min(1e-9)
    nearest = sound[torch.cdist(places[lost], places[sound]).argmin(1)]
    start = sample.raw[nearest] - sample.raw[lost]
    shift, solved = solve_each(model, states.selected(lost), start, ruler, inputs, exact=True)
    lost = lost[solved]
    sample.step[lost], sample.foresight[:, lost] = shift[solved], 0
    return trust.index_fill(0, lost, 1)


def _best_step(
    model: Model, states: Point, sample: Sample, ruler: Ruler, shift: Tensor
) -> tuple[Tensor, Tensor]:
    """Each state's step at its best length, and the size [batch] of the step that would follow."""
    best, least = torch.zeros_like(sample.step), ruler.lengths(sample.step)
    whole = sample.step * (_LONGEST / least).clamp_max(1)[:, None]
    for length in _LENGTHS:
        errors = errors_at(model, states, model.quadrature, shift + length * whole)
        left = ruler.lengths(sample.step_for(errors))
        best, least = torch.where((left < least)[:, None], length * whole, best), left.fmin(least)
    return best, least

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
    model: Model, states: Point, sample: Sample, ruler: Ruler, inputs: Inputs
) -> tuple[Tensor, Tensor]:
    """The shift [batch, outputs] of the raw inputs that meets the conditions, by damped Newton
    steps from `sample`, and the states [batch] at which it does."""
    shift, solved = torch.zeros_like(sample.step), torch.zeros_like(sample.usable)
    open_ = torch.arange(len(shift), device=shift.device)
    for _ in range(_ROUNDS):
        some, start = states.selected(open_), shift[open_]
        if start.any():
            sample = linearise(
                model, some, model.quadrature, inputs, exact=sample.exact, shift=start
            )
        step, left = _best_step(model, some, sample, ruler, start)
        shift[open_] = start + step
        done = sample.usable & (left < (0.03 * ruler.lengths(start + step)).clamp_min(_NEAR))
        solved[open_] = done
        open_ = open_[~done & step.any(1)]
        if not len(open_):
            break
    return shift, solved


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

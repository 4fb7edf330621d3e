"""Solves the conditions at each state by itself, with tomorrow's policy held: T(s).

A single linear step would make the result depend on how the heads and the conditions are written,
and would be wrong across a kink. So states that are far off take damped Newton steps of their own.
"""

import torch
from torch import Tensor

from seqspace.newton import settings
from seqspace.newton.measures import Ruler
from seqspace.newton.slopes import Conditions, Slopes, move_for


def solved(conditions: Conditions, slopes: Slopes, ruler: Ruler) -> Slopes:
    """`slopes`, with u = T − x and with F taken near T. A state where no T is found is unusable.

    The result takes over the tensors of `slopes`.
    """
    rows = (ruler.lengths(slopes.step) > settings.SHORT).nonzero()[:, 0]
    place, move = slopes.raw[rows], slopes.step[rows]
    for _ in range(settings.ROUNDS):
        if not len(rows):
            break
        place, following, done = _searched(
            conditions.at(rows), place, move, slopes.defect[rows], slopes.gain[rows], ruler
        )
        slopes.step[rows] = place + following - slopes.raw[rows]
        left = (~done).nonzero()[:, 0]
        rows, place = rows[left], place[left]
        if len(rows):
            again = conditions.at(rows).linearised(place, slopes.defect[rows])
            for name in ("ahead", "usable", "own", "gain", "foresight"):
                getattr(slopes, name)[rows] = getattr(again, name)
            move = again.step
    usable = slopes.usable.index_fill(0, rows, False) & slopes.step.sum(1).isfinite()
    return slopes._replace(step=torch.where(usable[:, None], slopes.step, 0), usable=usable)


def _searched(
    conditions: Conditions, place: Tensor, move: Tensor, defect: Tensor, gain: Tensor, ruler: Ruler
) -> tuple[Tensor, Tensor, Tensor]:
    """Each state's place [batch, outputs] after the best share of its `move`, the move that the
    same slopes ask for there, and whether [batch] that is short enough to end with."""

    def size(moves: Tensor) -> Tensor:
        return ruler.lengths(moves).nan_to_num(torch.inf, torch.inf)

    whole = size(move)
    move = move * (settings.LONGEST_MOVE / whole).clamp_max(1)[:, None]
    place = place + move
    following = move_for(conditions.errors(place, defect), gain)
    left = size(following)
    done = left < (settings.CONTRACTION * size(move)).clamp_min(settings.SHORT / 3)
    rows = (left >= whole).nonzero()[:, 0]
    if len(rows):
        lengths = move.new_tensor(settings.LENGTHS)[:, None, None]
        trials, stacked = place[rows] + (lengths - 1) * move[rows], rows.repeat(len(lengths))
        errors = conditions.at(stacked).errors(trials.flatten(0, 1), defect[stacked])
        asked = move_for(errors, gain[stacked]).view_as(trials)
        best = size(asked).argmin(0)[None, :, None]
        place[rows], following[rows] = (part.take_along_dim(best, 0)[0] for part in (trials, asked))
    return place, following, done

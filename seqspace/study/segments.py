"""One long path as many short ones, side by side.

A step costs much the same for one path as for dozens, and paths on the same shocks forget where
they began. So every segment first starts from one state. Each further sweep starts it where the
segment before it ended, and stops once all have rejoined their earlier course. This is the
parareal iteration without a coarse solver:

Lions, Maday and Turinici (2001), "Résolution d'EDP par un schéma en temps « pararéel »", Comptes
Rendus de l'Académie des Sciences, Série I, 332.
"""

import math
from collections.abc import Callable

import torch
from torch import Tensor

from seqspace.base.values import Values
from seqspace.contract.evaluation import overrides, watching_guards
from seqspace.model.model import Model, Point
from seqspace.study.reach import outside, warn_if_outside
from seqspace.study.variables import Variables

# Two courses have joined when they differ by this share of a standard deviation, or by rounding.
_JOINED, _ROUNDING = 1e-10, 1e-13
# A step on states with this footprint in all takes about twice as long as a step on one.
_NUMBERS_FOR_FREE = 2**21
# Joining takes about a horizon. A path of fewer horizons or segments than this gains little.
_FEWEST, _SHORTEST_PATH = 4, 2000
_BLOCK = 16


@torch.inference_mode()
def side_by_side(
    model: Model, shocks: Values, before: Point, report: Callable[[int], None] = lambda done: None,
    *, watch: bool = False,
) -> tuple[Tensor, Point] | None:  # fmt: skip
    """The variables [periods, columns] after `before` [1, ...] under `shocks` [periods, ...], and
    the last period. `watch` warns if the path leaves the solved states.

    None if the path is better walked period by period: it is short, it never forgets, or there is
    a guard or a lost path to report.
    """
    periods, joining = len(next(iter(shocks.values()))), model.pace.horizon
    nodes = len(model.quadrature) if overrides(model.economy, "settle") else 0
    free = _NUMBERS_FOR_FREE / (model.footprint * (1 + nodes))
    # The work is (periods / count + joining) (1 + count / free), which this count makes least.
    count = int(min(math.sqrt(periods * free / joining), periods / _BLOCK))
    short = periods < max(_FEWEST * joining, _SHORTEST_PATH) or count < _FEWEST
    if short or model.economy.carried:
        return None
    length = math.ceil(periods / count)
    count = math.ceil(periods / length)
    dates = torch.arange(count * length).view(count, length).T.clamp_max(periods - 1)
    shocks, variables = shocks.map(lambda value: value[dates]), Variables(model)
    rows = torch.full((length, count, len(variables)), torch.nan, dtype=torch.float64)
    if watch:
        outside(model, before)  # Its first call simulates, which must not count among the guards.
    left = torch.zeros(length, count, dtype=torch.bool)
    today, last, tolerance = before.map(lambda v: v.expand(count, *v.shape[1:])), before, None
    # No more sweeps are tried than cost what walking the path would.
    for _ in range(max(int(count / (1 + count / free)), 2)):
        for first in range(0, length, _BLOCK):
            block = []
            with watching_guards(model.economy) as guards:
                for period in range(first, min(first + _BLOCK, length)):
                    today = model.step(today, Values({n: v[period] for n, v in shocks.items()}))
                    block.append(variables(today.values))
                    left[period] = watch and outside(model, today)
                    if period == (periods - 1) % length:
                        last = today.selected(slice(-1, None))
            new, old = torch.stack(block), rows[first : first + _BLOCK]
            if not new.isfinite().all() or any(g.any() for log in guards.values() for g in log):
                return None
            joined = tolerance is not None and bool(((new - old).abs() <= tolerance).all())
            old.copy_(new)
            if joined:
                warn_if_outside(left.T.flatten()[:periods].nonzero()[:1, 0], 1)
                return rows.transpose(0, 1).flatten(0, 1)[:periods], last
            if tolerance is None:
                report((first + len(block)) * periods // length)
        tolerance = _JOINED * rows.std((0, 1)) + _ROUNDING * rows.abs().amax((0, 1))
        today = before.map(lambda start, ends: torch.cat([start, ends[:-1]]), today)
    return None

"""The expected discounted sum of a variable, from any start."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd
import torch
from torch import Tensor

from seqspace.base.console import progress_bar
from seqspace.base.errors import InputError
from seqspace.base.memory import require_memory
from seqspace.base.notices import notify
from seqspace.base.typed_values import as_number
from seqspace.base.values import Values
from seqspace.model.model import Model, Point
from seqspace.study.effort import affordable_steps
from seqspace.study.formulas import evaluated
from seqspace.study.guards import GuardWatch
from seqspace.study.moments import Panel
from seqspace.study.reach import ReachWatch
from seqspace.study.scenarios import counted, random_stream
from seqspace.study.starts import Start, copies, period_before
from seqspace.study.variables import Variables

_SECONDS, _FEWEST_PAIRS, _MOST_PAIRS = 5, 8, 2048
# The sum is taken in full until this share of its weight is left.
TAIL = 1e-6


def mirrored_paths(
    model: Model, before: Point, pairs: int, periods: int, seed: int, *, watch: bool
) -> Iterator[Point]:
    """The settled periods [2 × pairs, ...] that follow `before` [1, ...]. The second half of the
    paths mirrors the first's draws, which cancels their luck to first order."""
    process, generator, today = (
        model.process,
        random_stream(seed, "paths"),
        copies(before, 2 * pairs),
    )
    guards, reach = GuardWatch(model.economy), ReachWatch(model, 2 * pairs)
    for t in range(periods):
        noise = process.noise(pairs, generator)
        both = {n: torch.cat([v, 1 - v if n in process.markov else -v]) for n, v in noise.items()}
        with guards.watching():
            today = model.step(today, process.realise(Values(both), today.regimes))
        if watch:
            reach.note(today, t, slice(None))
        yield today
    guards.conclude("on these paths")
    reach.conclude()


def pairs_for(model: Model, paths: int | None, periods: int, seconds: float = _SECONDS) -> int:
    """The default is a power of two, so that similar solutions draw the same shocks."""
    if paths is not None:
        return math.ceil(counted("paths", paths, 4) / 2)
    affordable = max(affordable_steps(model, seconds) // (2 * periods), _FEWEST_PAIRS)
    return min(2 ** int(math.log2(affordable)), _MOST_PAIRS)


def periods_for(model: Model, discount: float) -> int:
    """Until the rest has no weight, or else until a path has long forgotten its start."""
    forgotten = 2 * max(Panel.of(model).burn_in, 50)
    return min(math.ceil(math.log(TAIL) / math.log(discount)), forgotten) if discount else 1


def mean_and_error(values: Tensor) -> tuple[Tensor, Tensor]:
    """Over mirrored paths [2 × pairs, ...]."""
    pairs = values.unflatten(0, (2, -1)).mean(0)
    return pairs.mean(0), pairs.std(0) / math.sqrt(len(pairs))


@torch.inference_mode()
def welfare(
    model: Model, of: str, *, discount: Any, start: Start | None, paths: int | None, seed: int,
    show: bool = False,
) -> pd.Series:  # fmt: skip
    """E Σₜ discountᵗ · of[t], from row 0. Beyond the last period, `of` is taken to stay at its mean
    over the last half of the periods."""
    beta, variables = as_number(discount), Variables(model)
    if beta is None or not 0 <= beta < 1:
        raise InputError(f"discount must be a number in [0, 1), not {discount!r}")
    evaluated(of, variables.by_name(model.rest(1)))
    periods = periods_for(model, beta)
    pairs = pairs_for(model, paths, periods)
    require_memory(16 * pairs * model.footprint, f"a sum over {2 * pairs:,} paths", "lower paths")
    before, late = period_before(model, start), periods - periods // 2
    total, tail = before.history.new_zeros(2 * pairs), beta**periods / (1 - beta) / late
    with progress_bar("simulating", periods, show=show) as update:
        walk = mirrored_paths(model, before, pairs, periods, seed, watch=start is not None)
        for t, today in enumerate(walk):
            weight = beta**t + tail * (t >= periods // 2)
            total += weight * evaluated(of, variables.by_name(today)).double()
            update(t + 1)
    if not total.isfinite().all():
        notify(f"{of} is not finite on some paths, and so neither is its sum")
    mean, error = mean_and_error(total)
    return pd.Series({"value": float(mean), "standard_error": float(error)}, name=of)

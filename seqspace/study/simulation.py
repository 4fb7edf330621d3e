"""One path of a solved economy, as a table."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from seqspace.base.console import progress_bar
from seqspace.base.errors import InputError
from seqspace.base.memory import require_memory
from seqspace.base.notices import notify
from seqspace.base.values import Values
from seqspace.model.model import Model
from seqspace.study.guards import GuardWatch
from seqspace.study.scenarios import (
    Series,
    Shocks,
    as_shocks,
    counted,
    given_series,
    random_series,
)
from seqspace.study.segments import side_by_side
from seqspace.study.variables import Variables, distinct

_CHUNK_BYTES, _LONGEST_CHUNK = 2**25, 256


def simulate(
    model: Model, *, periods: int | None, seed: int, shocks: Shocks | None, show: bool = False
) -> pd.DataFrame:
    if (periods is None) == (shocks is None):
        raise InputError("give either periods, for random shocks, or shocks, but not both")
    series = None if shocks is None else given_series(model, shocks)
    periods = counted("periods", periods) if series is None else _length(series)
    width = len(Variables(model)) + 2 * (len(model.process.kinds) + 1)
    require_memory(8 * periods * width, f"a path of {periods:,} periods", "simulate fewer periods")
    with progress_bar("simulating", periods, show=show) as update:
        return path_table(model, series or random_series(model.process, periods, seed), update)


@torch.inference_mode()
def path_table(
    model: Model, series: Series, report: Callable[[int], None] = lambda done: None
) -> pd.DataFrame:
    variables, periods = Variables(model), _length(series)
    rows, done = np.empty((periods, len(variables))), 0
    first_lost = None
    whole = side_by_side(
        model, as_shocks(model.process, series, slice(None)), model.rest(1), report
    )
    if whole:
        rows = whole[0].numpy()
    for chunk in () if whole else walk(model, series):
        full = chunk + chunk[-1:] * (_chunk_length(model) - len(chunk))
        now = Values({name: torch.cat([values[name] for values in full]) for name in full[0]})
        block = variables(now)[: len(chunk)]
        if first_lost is None and not block.isfinite().all():
            row, column = (~block.isfinite()).nonzero()[0].tolist()
            first_lost = f"{variables.names[column]} is not finite in period {done + row}"
        rows[done : done + len(chunk)] = block.numpy()
        done += len(chunk)
        report(done)
    if first_lost:
        notify(f"{first_lost}: the path left the states that the solution covers")
    leading = {"t": np.arange(periods), **series}
    table = pd.DataFrame(rows, columns=distinct(variables.names, leading), copy=False)
    for position, (name, values) in enumerate(leading.items()):
        table.insert(position, name, values)
    return table


def walk(model: Model, series: Series) -> Iterator[list[Values]]:
    """The settled periods of a path from the steady state, each [1, ...], a chunk at a time."""
    size, today, guards = _chunk_length(model), model.rest(1), GuardWatch(model.economy)
    for start in range(0, _length(series), size):
        chunk = []
        with guards.watching():
            for shock in _one_by_one(as_shocks(model.process, series, slice(start, start + size))):
                today = model.step(today, shock)
                chunk.append(today.values)
        yield chunk
    guards.conclude("on the path")


def _length(series: Series) -> int:
    return len(next(iter(series.values())))


def _chunk_length(model: Model) -> int:
    return max(1, min(_CHUNK_BYTES // (8 * model.footprint), _LONGEST_CHUNK))


def _one_by_one(values: Values) -> list[Values]:
    """Values [periods, ...] as one batch [1, ...] for each period."""
    parts: list[tuple[Tensor, ...]] = [value.split(1) for value in values.values()]
    return [Values(zip(values, row, strict=True)) for row in zip(*parts, strict=True)]

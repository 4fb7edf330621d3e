"""Paths of a solved economy, as a table."""

from collections import deque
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
from seqspace.model.model import Model, Point
from seqspace.study.effort import batch_size, step_work
from seqspace.study.guards import GuardWatch
from seqspace.study.reach import ReachWatch
from seqspace.study.scenarios import (
    Series,
    Shocks,
    as_shocks,
    counted,
    given_paths,
    given_series,
    random_paths,
    random_series,
    shape_of,
)
from seqspace.study.segments import side_by_side
from seqspace.study.shock_files import PATH
from seqspace.study.starts import Start, State, copies, period_before
from seqspace.study.variables import Variables, distinct

_CHUNK_BYTES, _LONGEST_CHUNK = 2**25, 256


def simulate(
    model: Model, *, periods: int | None, seed: int, shocks: Shocks | None,
    start: Start | None = None, paths: int | None = None, show: bool = False,
) -> pd.DataFrame:  # fmt: skip
    _require_one(periods, shocks)
    if paths is not None and shocks is not None:
        raise InputError("paths draws random shocks, so it goes with periods and not with shocks")
    before = period_before(model, start)
    series = None if shocks is None else given_paths(model, shocks)
    count = 1 if paths is None else counted("paths", paths)
    periods, count = shape_of(series) if series else (counted("periods", periods), count)
    width = len(Variables(model)) + 2 * (len(model.process.kinds) + 1)
    what = f"{count:,} paths" if count > 1 else "a path"
    require_memory(
        8 * periods * count * width, f"{what} of {periods:,} periods", "simulate fewer periods"
    )
    if series is None and paths is None:
        series = random_series(
            model.process, periods, seed, None if start is None else before.regimes
        )
    elif series is None:
        series = random_paths(model.process, periods, count, seed, before.regimes)
    # Random paths from the steady state are those that the check has judged.
    watch = start is not None or shocks is not None
    with progress_bar("simulating", periods * count, show=show) as update:
        return path_and_end(model, series, before, update, watch=watch)[0]


def one_path(
    model: Model, periods: int | None, shocks: Shocks | None, seed: int, before: Values | None
) -> Series:
    """The shocks that `simulate` takes for a single path."""
    _require_one(periods, shocks)
    if shocks is not None:
        return given_series(model, shocks)
    require_memory(8 * (periods := counted("periods", periods)), "this path", "lower periods")
    return random_series(model.process, periods, seed, before)


def _require_one(periods: int | None, shocks: Shocks | None) -> None:
    if (periods is None) == (shocks is None):
        raise InputError("give either periods, for random shocks, or shocks, but not both")


def path_and_end(
    model: Model, series: Series, before: Point | None = None,
    report: Callable[[int], None] = lambda done: None, *, watch: bool = False,
) -> tuple[pd.DataFrame, Point]:  # fmt: skip
    """One path below another, with a `path` column if the series are [periods, paths], and the
    period [1, ...] of the last row."""
    (periods, paths), names = shape_of(series), Variables(model).names
    rows, end = path_rows(model, series, before, report, watch=watch)
    if not (finite := np.isfinite(rows)).all():
        period, _, column = np.argwhere(~finite.swapaxes(0, 1))[0]
        notify(
            f"{names[column]} is not finite in period {period}: the path left the states that the "
            "solution covers"
        )
    leading = {"t": np.tile(np.arange(periods), paths)}
    if next(iter(series.values())).ndim > 1:
        leading = {distinct([PATH], series)[0]: np.arange(paths).repeat(periods), **leading}
    leading |= {name: values.T.ravel() for name, values in series.items()}
    table = pd.DataFrame(rows.reshape(-1, len(names)), columns=distinct(names, leading), copy=False)
    for position, (name, values) in enumerate(leading.items()):
        table.insert(position, name, values)
    return table, end


@torch.inference_mode()
def path_rows(
    model: Model, series: Series, before: Point | None = None,
    report: Callable[[int], None] = lambda done: None, *, watch: bool = False,
) -> tuple[np.ndarray, Point]:  # fmt: skip
    """The variables [paths, periods, columns], and the last path's last period [1, ...]."""
    variables, (periods, paths), done = Variables(model), shape_of(series), 0
    rest = model.rest(1)
    before = rest if before is None else before
    # Segments all start from `before`, so it must hold no stocks that are meant for row 0 alone.
    if paths == 1 and before.values.keys() <= rest.values.keys():
        shocks = as_shocks(model.process, {n: v.ravel() for n, v in series.items()}, slice(None))
        if whole := side_by_side(model, shocks, before, report, watch=watch):
            return whole[0][None].cpu().numpy(), whole[1]
    rows = np.empty((paths, periods, len(variables)))
    for first, own, chunk in _walk(model, series, before, watch=watch):
        # Chunks of one size keep the digits of a path the same, however long it goes on.
        full = chunk + chunk[-1:] * (_chunk_length(model, len(chunk[0])) - len(chunk))
        now = Values({n: torch.cat([today.values[n] for today in full]) for n in full[0].values})
        block = variables(now).unflatten(0, (len(full), -1))[: len(chunk)]
        rows[own, first : first + len(chunk)] = block.transpose(0, 1).cpu().numpy()
        done += len(chunk) * len(chunk[0])
        report(done)
    return rows, chunk[-1].selected(slice(-1, None))


@torch.no_grad()
def last_period(model: Model, series: Series, before: Point | None = None) -> Point:
    """The settled period [1, ...] in which one path ends."""
    return deque(periods_of(model, series, before, watch=True), maxlen=1)[0]


def periods_of(
    model: Model, series: Series, before: Point | None, *, watch: bool
) -> Iterator[Point]:
    """One path's settled periods, each [1, ...]."""
    for _, _, chunk in _walk(model, series, before, watch=watch):
        yield from chunk


def state_after(model: Model, shocks: Shocks | None, start: Start | None = None) -> State:
    if shocks is None:
        if start is not None:
            raise InputError("a start needs shocks to follow it; give some, or use it as it is")
        return State(model, model.rest(1))
    last = last_period(model, given_series(model, shocks), period_before(model, start))
    if isinstance(shocks, pd.DataFrame):
        _note_other_path(model, shocks, last)
    return State(model, last)


def _note_other_path(model: Model, path: pd.DataFrame, last: Point) -> None:
    variables = Variables(model)
    names = distinct(variables.names, ["t", *model.process.kinds])
    for name, own in zip(names, variables(last.values)[0].tolist(), strict=True):
        given = path[name].iloc[-1] if list(path).count(name) == 1 else None
        if isinstance(given, float) and abs(given - own) > 1e-6 * (1 + abs(own)):
            notify(
                f"this table ends with {name} at {given:.6g}, but its shocks lead to {own:.6g}; "
                "give the start and the solution that it came from"
            )
            return


def _walk(
    model: Model, series: Series, before: Point | None, *, watch: bool
) -> Iterator[tuple[int, slice, list[Point]]]:
    """The first of some periods, some paths, and those paths' settled periods."""
    (periods, paths), guards = shape_of(series), GuardWatch(model.economy)
    series = {name: values.reshape(periods, paths) for name, values in series.items()}
    reach, width = ReachWatch(model, paths), batch_size(step_work(model)) if paths > 1 else 1
    for lowest in range(0, paths, width):
        own = slice(lowest, min(lowest + width, paths))
        today = copies(model.rest(1) if before is None else before, own.stop - lowest)
        size = _chunk_length(model, len(today))
        for first in range(0, periods, size):
            chunk = []
            with guards.watching():
                shocks = as_shocks(model.process, series, (slice(first, first + size), own))
                for shock in _one_by_one(shocks):
                    today = model.step(today, shock)
                    chunk.append(today)
            if watch:
                reach.note(states_of(model, chunk), first, own)
            yield first, own, chunk
    guards.conclude("on the path")
    reach.conclude()


def states_of(model: Model, periods: list[Point]) -> Point:
    """The states of evaluated periods, one period below another."""
    names = list(model.economy.steady.state)
    return Point.joined(
        [today.with_values({n: today.values[n] for n in names}) for today in periods]
    )


def _chunk_length(model: Model, paths: int) -> int:
    return max(1, min(_CHUNK_BYTES // (8 * model.footprint * paths), _LONGEST_CHUNK))


def _one_by_one(values: Values) -> list[Values]:
    """Values [periods, paths, ...] as one batch [paths, ...] for each period."""
    parts: list[tuple[Tensor, ...]] = [value.unbind() for value in values.values()]
    return [Values(zip(values, row, strict=True)) for row in zip(*parts, strict=True)]

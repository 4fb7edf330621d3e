"""Moments as papers report them: in logs, filtered, at several lags, and beside the linear
solution's."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from seqspace.base.console import progress_bar
from seqspace.base.errors import InputError
from seqspace.base.memory import require_memory
from seqspace.base.notices import listed, notify
from seqspace.base.typed_values import as_number
from seqspace.model.model import Model
from seqspace.study.filters import hp_cycle, hp_margin
from seqspace.study.moments import Moments, Panel, without_wandering
from seqspace.study.scenarios import counted
from seqspace.study.units import clear_of_zero
from seqspace.study.variables import Variables

_MOST_LAGS, _SMOOTHING = 100, (0.01, 1e8)


@dataclass(frozen=True, kw_only=True)
class Wanted:
    """The arguments of `Solution.moments`."""

    periods: int | None = None
    seed: int = 0
    log: bool = False
    hp: float | None = None
    lags: int = 1
    correlations: bool = False

    def __post_init__(self) -> None:
        if self.periods is not None:
            object.__setattr__(self, "periods", counted("periods", self.periods, 10))
        object.__setattr__(self, "lags", counted("lags", self.lags))
        if self.lags > _MOST_LAGS:
            raise InputError(f"lags must be at most {_MOST_LAGS}, not {self.lags}")
        if self.hp is not None:
            smoothing, (low, high) = as_number(self.hp), _SMOOTHING
            if smoothing is None or not low <= smoothing <= high:
                raise InputError(
                    f"hp must be a smoothing parameter in [{low:g}, {high:g}], such as 1600 for "
                    f"quarters, not {self.hp!r}"
                )
            object.__setattr__(self, "hp", smoothing)

    @property
    def needs_paths(self) -> bool:
        return self.log or self.hp is not None or self.lags > 1 or self.correlations


@torch.inference_mode()
def moment_tables(
    models: Sequence[Model], wanted: Wanted, *, show: bool = False, sized_for: Model | None = None
) -> list[pd.DataFrame]:
    """One table for each solution of an economy, all on the same shocks and in the first's units.

    `attrs["units"]` says whether a variable's second moments are of its "log" or its "level",
    and `attrs["output"]` which variable `output_correlation` is with. The sample has the size
    that suits the first, or the model that it is `sized_for`.
    """
    panel = Panel.of(sized_for or models[0], wanted.periods)
    if wanted.lags > 1:
        panel = dataclasses.replace(panel, periods=max(panel.periods, 2 * wanted.lags))
    margin = 0 if wanted.hp is None else hp_margin(wanted.hp)
    panel = dataclasses.replace(panel, periods=panel.periods + 2 * margin)
    tables, logged = [], None
    for model in models:
        sums, paths = Moments(model), _room_for_paths(model, panel, wanted)
        with progress_bar("simulating", panel.burn_in + panel.periods, show=show) as update:
            for t, today in enumerate(panel.observe(model, wanted.seed, update)):
                rows = sums.add(today)
                if wanted.needs_paths:
                    paths[t] = rows
        if logged is None:
            logged = _has_log(sums.variables, paths, wanted)
        table = sums.table()
        if wanted.needs_paths:
            paths = _transformed(sums.variables, paths, logged, wanted.hp)
            table = _second_moments(model, paths, wanted).assign(mean=table["mean"])
        table = without_wandering(model, table, filtered=wanted.hp is not None)
        table.attrs["output"] = model.economy.output if "output_correlation" in table else None
        units = ["log" if has_log else "level" for has_log in logged.tolist()]
        table.attrs["units"] = dict(zip(table.index, units, strict=True))
        tables.append(table)
    return tables


def _room_for_paths(model: Model, panel: Panel, wanted: Wanted) -> Tensor:
    """An empty [periods, paths, columns], with no periods if running sums will do."""
    shape = (panel.periods if wanted.needs_paths else 0, panel.paths, len(Variables(model)))
    # One variable at a time is copied, a few times over.
    needed = 8 * shape[0] * shape[1] * (shape[2] + 6)
    require_memory(needed, f"a sample of {shape[0] * shape[1]:,} periods", "lower periods")
    return torch.empty(shape, dtype=torch.float64)


def _has_log(variables: Variables, paths: Tensor, wanted: Wanted) -> Tensor:
    if not wanted.log:
        return torch.zeros_like(variables.is_rate)
    positive = clear_of_zero(paths.flatten(0, 1)) & (paths[0, 0] > 0)
    if names := _names(variables, ~positive & ~variables.is_rate):
        notify(f"{listed(names)} can be near zero or negative, and so stay in levels")
    return positive & ~variables.is_rate


def _transformed(variables: Variables, paths: Tensor, logged: Tensor, hp: float | None) -> Tensor:
    """`paths` [periods, paths, columns] in logs and filtered, in place."""
    if names := _names(variables, logged & (paths.amin((0, 1)) <= 0)):
        notify(f"the linear solution takes {listed(names)} below zero, where there is no log")
    margin = 0 if hp is None else hp_margin(hp)
    kept = paths[margin : len(paths) - margin]
    for index, series in enumerate(paths.unbind(-1)):
        if logged[index]:
            series.log_()
        if hp is not None:
            # The level is put back, so that rounding is still told from movement.
            kept[..., index] = torch.from_numpy(hp_cycle(series.numpy(), hp)) + series.mean()
    return kept


def _names(variables: Variables, chosen: Tensor) -> list[str]:
    return [variables.names[index] for index in chosen.nonzero()[:, 0]]


def _second_moments(model: Model, paths: Tensor, wanted: Wanted) -> pd.DataFrame:
    sums = Moments(model)
    for rows in paths:
        sums.add_rows(rows)
    table, variables = sums.table(warn=False), sums.variables
    moving = (table["std"] > 0).to_numpy()
    more = {
        f"autocorrelation_{lag}": [_correlation(x[lag:], x[:-lag]) for x in paths.unbind(-1)]
        for lag in range(2, wanted.lags + 1)
    }
    after = list(table).index("autocorrelation") + 1
    order = [*table.columns[:after], *more, *table.columns[after:]]
    more = {name: np.where(moving, values, math.nan).tolist() for name, values in more.items()}
    if wanted.correlations:
        rows = paths.flatten(0, 1)
        rows -= rows.mean(0)
        scale = np.where(moving, table["std"], math.nan)
        matrix = (rows.T @ rows).numpy() / len(rows) / np.outer(scale, scale)
        for name in variables.aggregates:
            order.append(f"correlation_{name}")
            more[order[-1]] = matrix[variables.spans[name].start].clip(-1, 1).tolist()
    return pd.concat([table, pd.DataFrame(more, table.index)], axis=1)[order]


def _correlation(first: Tensor, second: Tensor) -> float:
    return float(torch.corrcoef(torch.stack([first.flatten(), second.flatten()]))[0, 1])

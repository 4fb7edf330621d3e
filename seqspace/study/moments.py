"""Moments of the ergodic distribution, from paths simulated side by side."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pandas as pd
import torch
from torch import Tensor

from seqspace.base.notices import listed, notify
from seqspace.model.model import Model, Point
from seqspace.study.effort import affordable_steps
from seqspace.study.persistence import persistence
from seqspace.study.scenarios import random_stream
from seqspace.study.units import ROUNDING
from seqspace.study.variables import Variables

# A standard deviation below this share of the mean is rounding, and correlates with nothing.
_CONSTANT = 1e-11
# After this many times 1 / (1 − root), 0.1% of a variance is still missing.
_DECAYS, _LONGEST_BURN_IN = 3.5, 20_000


@dataclass(frozen=True)
class Panel:
    """`paths` that run for `burn_in` periods, and are then observed for `periods`."""

    paths: int
    burn_in: int
    periods: int

    @classmethod
    def of(cls, model: Model, observations: int | None = None) -> "Panel":
        burn_in = math.ceil(model.pace.horizon / 2)
        periods, seconds = max(100, min(burn_in, 500)), 3
        if (slow := _burn_in(model)) > burn_in:
            # A slow variable takes about as long to give a second independent value.
            burn_in, periods, seconds = slow, max(periods, min(slow, 2000)), 10
        paths = max(8, min(affordable_steps(model, seconds) // (burn_in + periods), 1024))
        if observations is not None:
            paths = min(paths, math.ceil(observations / periods))
            periods = math.ceil(observations / paths)
        return cls(paths, burn_in, periods)

    def observe(
        self, model: Model, seed: int, report: Callable[[int], None] = lambda done: None
    ) -> Iterator[Point]:
        generator, today = random_stream(seed, "sample"), model.rest(self.paths)
        for t in range(self.burn_in + self.periods):
            today = model.run(today, 1, generator)
            report(t + 1)
            if t >= self.burn_in:
                yield today


def _burn_in(model: Model) -> int:
    return min(math.ceil(_DECAYS / (1 - persistence(model).root)), _LONGEST_BURN_IN)


def without_wandering(model: Model, table: pd.DataFrame, *, filtered: bool = False) -> pd.DataFrame:
    """`table` with NaN for what a unit root leaves undefined: all, unless it was `filtered` out."""
    root, wandering = persistence(model)
    if _burn_in(model) == _LONGEST_BURN_IN and not filtered:
        notify(
            f"a root of {root:.6g} is too slow for {_LONGEST_BURN_IN:,} periods to forget their "
            "start, so the variables that have it vary more than these moments say; filter them "
            "with hp"
        )
    if not wandering:
        return table
    notify(
        f"{listed(wandering)} {'has' if len(wandering) == 1 else 'have'} a unit root, and so no "
        + ("mean" if filtered else "ergodic moments; report the change, or filter with hp")
    )
    table.loc[wandering, ["mean"] if filtered else table.columns] = math.nan
    if not filtered:
        others = [f"correlation_{name}" for name in wandering]
        others += ["output_correlation"] * (model.economy.output in wandering)
        table[table.columns.intersection(others)] = math.nan
    return table


class Moments:
    """Running sums, so that memory does not grow with the periods."""

    def __init__(self, model: Model) -> None:
        self.variables, self._output = Variables(model), model.economy.output
        self._sums = torch.zeros(4, len(self.variables), dtype=torch.float64)
        self._periods = 0

    def add(self, today: Point) -> Tensor:
        """Count the paths' next period, and return its variables [paths, columns]."""
        rows = self.variables(today.values)
        self.add_rows(rows)
        return rows

    def add_rows(self, rows: Tensor) -> None:
        names = self.variables.names
        if not self._periods:
            # Sums are taken around a point near the mean, which keeps small variances exact.
            self._origin = rows.mean(0)
            self._first = self._last = rows - self._origin
        gaps = rows - self._origin
        output = gaps[:, [names.index(self._output)]] if self._output in names else math.nan
        lagged = gaps * self._last * bool(self._periods)
        self._sums += torch.stack([gaps, gaps**2, lagged, gaps * output]).mean(1)
        self._last, self._periods = gaps, self._periods + 1

    def table(self, *, warn: bool = True) -> pd.DataFrame:
        names, count = self.variables.names, self._periods
        total, squares, lagged, joint = self._sums
        mean = total / count
        deviation = (squares / count - mean**2).clamp_min(0).sqrt()
        if warn and not deviation.isfinite().all():
            notify("some moments are not finite: paths left the states that the solution covers")
        constant = deviation <= (_CONSTANT * (self._origin + mean).abs()).clamp_min(ROUNDING)

        def without(end: Tensor) -> tuple[Tensor, Tensor]:
            centre = (total - end.mean(0)) / (count - 1)
            return centre, ((squares - (end**2).mean(0)) / (count - 1) - centre**2).sqrt()

        (late, late_scale), (early, early_scale) = without(self._first), without(self._last)
        correlations = {
            "autocorrelation": (lagged / (count - 1) - late * early) / (late_scale * early_scale)
        }
        if self._output in names:
            y, scale = names.index(self._output), deviation.masked_fill(constant, math.nan)
            covariance = joint / count - mean * mean[y]
            correlations["output_correlation"] = covariance / (scale * scale[y])
        columns = {"mean": self._origin + mean, "std": deviation.masked_fill(constant, 0)}
        columns |= {
            name: value.masked_fill(constant, math.nan).clamp(-1, 1)
            for name, value in correlations.items()
        }
        return pd.DataFrame(
            {name: value.numpy() for name, value in columns.items()},
            index=pd.Index(names, name="variable"),
        )

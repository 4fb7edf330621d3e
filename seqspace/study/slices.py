"""Policies as people plot them: variables over one entry of the state, the rest at its mean."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from seqspace.base.errors import InputError, unknown_name
from seqspace.base.notices import notify
from seqspace.base.values import Values
from seqspace.model.model import Model, Point
from seqspace.study.effort import affordable_steps, batch_size, step_work
from seqspace.study.impulses import named_regimes, starting_states
from seqspace.study.reach import outside
from seqspace.study.scenarios import calm_shock, random_stream
from seqspace.study.starts import copies, stocks_of
from seqspace.study.variables import Variables

_POINTS, _SPAN = 101, (0.005, 0.995)
_FEWEST_STATES, _MOST_STATES = 128, 4096
# A history is fitted to the products of so many numbers of the state.
_MOST_MULTIPLIED = 8


class Slices:
    """From ergodic periods that are all in the same regimes.

    entries: what a slice may run over, by the name that users give and its place in a stock.
    """

    def __init__(self, model: Model, sample: Point) -> None:
        self.model, self._sample, self._variables = model, sample, Variables(model)
        self.lagged = bool(model.economy._lags(sample.values))
        self._stocks = stocks_of(model, sample.values)
        self.entries = {
            name if stock.dim() == 1 else f"{name}_{index + 1}": (name, index)
            for name, stock in self._stocks.items()
            if name not in model.economy.histograms()
            for index in range(stock[0].numel())
        }

    def sampled(self, over: str) -> Tensor:
        """An entry's ergodic values [count]."""
        if over not in self.entries:
            raise unknown_name("entry of the state", over, self.entries)
        name, index = self.entries[over]
        return self._stocks[name].reshape(len(self._sample), -1)[:, index]

    @torch.inference_mode()
    def table(self, over: str, values: Any = None) -> pd.DataFrame:
        """Every variable, with a row for each of the `values`."""
        model, sampled = self.model, self.sampled(over)
        grid = sampled.new_tensor(_grid(over, sampled, values))
        states, rows = self._states(over, grid), []
        for chunk in states.chunks(batch_size(step_work(model))):
            today = model.evaluate(chunk)
            rows.append(self._variables(model.settle(today, model.future(today)).values))
        if values is not None and (beyond := grid[outside(model, states)]).numel():
            notify(
                f"{len(beyond)} values of {over}, such as {beyond[0]:.4g}, lie outside the "
                "solved states, where the accuracy is unknown; solve again with cover"
            )
        index = pd.Index(grid.cpu().numpy(), name=f"{over}(-1)" if self.lagged else over)
        return pd.DataFrame(torch.cat(rows).cpu().numpy(), index, self._variables.names)

    def _states(self, over: str, grid: Tensor) -> Point:
        model, (name, index) = self.model, self.entries[over]
        stocks = Values(
            {n: v.mean(0).repeat(len(grid), *[1] * (v.dim() - 1)) for n, v in self._stocks.items()}
        )
        stocks[name].view(len(grid), -1)[:, index] = grid
        states = copies(self._sample.selected(slice(1)), len(grid)).with_values(stocks)
        if self.lagged:
            rest = model.rest(len(grid))
            before = rest.with_values(rest.values | {f"{n}(-1)": v for n, v in stocks.items()})
            states = model.advance(before, calm_shock(model.process, len(grid)))
        return Point(states.values, self._history(states), states.regimes)

    def _history(self, states: Point) -> Tensor:
        """A network that reads past shocks gets those that usually lead to these states."""
        if not states.history.shape[1]:
            return states.history
        known = self.model.reduce(self._sample)
        centre, scale = known.mean(0), known.std(0).clamp_min(1e-9)

        def features(reduced: Tensor) -> Tensor:
            x = torch.nn.functional.pad((reduced - centre) / scale, (1, 0), value=1.0)
            first = x[:, 1 : 1 + _MOST_MULTIPLIED]
            return torch.cat([x, (first[:, :, None] * first[:, None]).flatten(1)], 1)

        fit = (
            torch.linalg.pinv(features(known).nan_to_num(0, 0, 0), rtol=1e-6) @ self._sample.history
        )
        return features(self.model.reduce(states)) @ fit


def _grid(over: str, sampled: Tensor, values: Any) -> np.ndarray:
    if values is None:
        low, high = np.nanquantile(sampled.cpu().numpy(), _SPAN)
        if not high - low > 1e-9 * abs(high):
            raise InputError(f"{over} does not move in this solution; give the values to take")
        return np.linspace(low, high, _POINTS)
    try:
        grid = np.array(values, float, ndmin=1)
    except (TypeError, ValueError):
        grid = np.empty(0)
    if grid.ndim != 1 or not grid.size or not np.isfinite(grid).all():
        raise InputError(f"values must be a list of finite numbers for {over}")
    return grid


def usual_regimes(model: Model) -> dict[str, int]:
    return {name: int(chain.ergodic.argmax()) for name, chain in model.process.markov.items()}


def policy_table(
    model: Model, variables: Sequence[str] | str | None, over: str, values: Any, regime: Any
) -> pd.DataFrame:
    if model.source:
        raise InputError("a linear solution has no policy to slice; use the global one")
    own = Variables(model)
    columns = own.columns(variables)
    Slices(model, model.rest(1)).sampled(over)
    regimes = usual_regimes(model) | named_regimes(model.process, regime)
    count = min(max(affordable_steps(model, 1) // 16, _FEWEST_STATES), _MOST_STATES)
    sample = starting_states(model, count, regimes, random_stream(0, "sample"), lambda done: None)
    return Slices(model, sample).table(over, values).iloc[:, columns]

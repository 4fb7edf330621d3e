"""Measures a solution's errors on fresh states, with finer quadrature than it trained on."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from seqspace.checks.tour import Tour
from seqspace.contract.evaluation import as_residuals, watching_bounds, watching_guards
from seqspace.contract.pieces import Axes, Residual, grids_of
from seqspace.model.choices import finer_expectations, is_large
from seqspace.model.model import Model
from seqspace.model.recipe import Recipe
from seqspace.shocks.quadrature import Quadrature

# Small enough to stay in the processor's cache for the most part, which is also the fastest.
_CHUNK_BYTES = 2**27
_MOST_COUNTERS = 2**23
# In the units of `Model.footprint`, about a second and a half.
_WORK, _FEWEST_STATES, _MOST_STATES = 1e9, 512, 8192


@dataclass(frozen=True)
class Errors:
    """One residual's statistics.

    pooled: mean, p90, p999 and max over states and cells, weighted where there are weights.
    by_cell: the same statistics across states, each [*cells].
    """

    pooled: dict[str, float]
    by_cell: dict[str, Tensor]
    axes: Axes | None

    def to_json(self) -> dict[str, Any]:
        worst = {name: float(self.by_cell[name].max()) for name in ("mean", "p90", "p999")}
        if not self.by_cell["mean"].dim():
            worst = {name: self.pooled[name] for name in worst}
        return {**self.pooled, "worst": worst}


@dataclass(frozen=True)
class Measurement:
    """errors: by residual. guards: the chance that each guard raises a value.
    bounds: the share of time that each of the economy's bounds binds.
    top_mass: by histogram, the largest share of its mass seen on the grid's last point."""

    errors: dict[str, Errors]
    guards: dict[str, float]
    top_mass: dict[str, float]
    bounds: dict[str, float]


def checking_quadrature(model: Model, recipe: Recipe) -> Quadrature:
    return model.expectations(*finer_expectations(recipe, model.economy, model.process), "check")


def finest_quadrature(model: Model, recipe: Recipe) -> Quadrature:
    """For the path error, which must not miss a kink that is written in some unforeseen way."""
    economy, process = model.economy, model.process
    rule, nodes = finer_expectations(recipe, economy, process, wary=True)
    return model.expectations(rule, nodes, "check", wide=not is_large(economy))


def affordable_states(model: Model, recipe: Recipe) -> int:
    """A state that is dear to evaluate has many cells, so fewer states give as many errors."""
    each = (len(checking_quadrature(model, recipe)) + 1) * model.footprint
    work = _WORK / 4 if is_large(model.economy) else _WORK
    return min(max(2 ** int(math.log2(work / each)), _FEWEST_STATES), _MOST_STATES)


class _Tally:
    def __init__(self, first: Residual) -> None:
        # TorchMetrics takes a second to import, which commands that only study a run are spared.
        from seqspace.training import metrics

        self._pool = metrics.pool_errors
        self.shape, self.axes = first.value.shape[1:], first.axes
        cells = self.shape.numel()
        bins = max(min(_MOST_COUNTERS // cells, 2**15), 2**10)
        # Only one process checks, though it may belong to a process group.
        self.pooled = metrics.ErrorStatistics(across_ranks=False)
        self.by_cell = metrics.ErrorStatistics(cells, bins, across_ranks=False)

    def add(self, residual: Residual) -> None:
        self._pool(self.pooled, residual.value, residual.weight)
        self.by_cell.update(residual.value.reshape(len(residual.value), -1))

    def result(self) -> Errors:
        pooled = {name: float(value) for name, value in self.pooled.compute().items()}
        by_cell = {name: v.reshape(self.shape) for name, v in self.by_cell.compute().items()}
        return Errors(pooled, by_cell, self.axes)


@torch.no_grad()
def measure(
    tour: Tour, recipe: Recipe, report: Callable[[int], None] = lambda done: None
) -> Measurement:
    """Errors on the tour's states, in chunks. `report` hears how many are done."""
    model = tour.model
    economy, quadrature = model.economy, checking_quadrature(model, recipe)
    chunk = max(1, _CHUNK_BYTES // (8 * len(quadrature) * model.footprint))
    tallies: dict[str, _Tally] = {}
    guards, bounds = defaultdict[str, float](float), defaultdict[str, float](float)
    grids = grids_of(economy.histograms())
    top_mass = dict.fromkeys(grids, 0.0)
    done = 0
    for batch in tour.states():
        for name, grid in grids.items():
            mass = batch.values[grid.histogram].movedim(grid.dim, -1)
            mass = mass.reshape(len(batch), -1, mass.shape[-1])
            share = mass[..., -1].sum(1) / mass.sum((1, 2))
            top_mass[name] = max(float(share.nan_to_num().max()), top_mass[name])
        for state in batch.chunks(chunk):
            with watching_guards(economy) as log:
                with watching_bounds(economy) as binding:
                    today = model.evaluate(state)
                future = model.future(today, quadrature)
                residuals = economy.residuals(model.settle(today, future).values, future)
            for name, binds in binding.items():
                bounds[name] += float(binds.double().mean()) * len(today)
            for name, residual in as_residuals(residuals).items():
                if name not in tallies:
                    tallies[name] = _Tally(residual)
                tallies[name].add(residual)
            odds = quadrature.weights(model.process, state.regimes, len(state))
            for name, calls in log.items():
                guards[name] += max(_chance(raised, odds) for raised in calls) * len(today)
            done += len(today)
            report(done)
    report(tour.count)
    errors = {name: tally.result() for name, tally in tallies.items()}
    shares = [{name: count / done for name, count in part.items()} for part in (guards, bounds)]
    return Measurement(errors, shares[0], top_mass, shares[1])


def _chance(happens: Tensor, odds: Tensor) -> float:
    """The share of true values. Those of next period count by their `odds` [nodes, batch]."""
    if happens.shape[:2] != odds.shape:
        return float(happens.double().mean())
    return float((happens.reshape(*odds.shape, -1).double().mean(2) * odds).sum(0).mean())

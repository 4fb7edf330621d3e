"""Looks for the ways this method fails quietly, which small residuals do not rule out."""

from collections.abc import Mapping

import torch
from torch import Tensor

from seqspace.base.errors import InputError
from seqspace.checks.tour import Tour, aggregates
from seqspace.checks.verdict import GRID_SHIFT, MEMORY_GAP, UNKNOWN_SHIFT, has_short_memory
from seqspace.contract.economy import Economy
from seqspace.contract.evaluation import steady_period
from seqspace.contract.mistakes import in_authors_terms
from seqspace.contract.pieces import grids_of
from seqspace.model.model import Model, Point

_PAIRS = 8


def steady_variables(economy: Economy) -> dict[str, Tensor]:
    """The economy's solved unknowns and variables at rest, with no batch dimension."""
    with in_authors_terms(economy):
        variables = economy.variables(steady_period(economy, 1))
    return {**economy.steady.unknowns, **{name: value[0] for name, value in variables.items()}}


def _level(economy: Economy, name: str, values: Tensor) -> Tensor:
    """What a gap in this variable is measured against: 1 for a rate, and otherwise its size."""
    return values.new_ones(()) if name in economy.rates else values.abs().mean() + 1e-12


def _largest(gaps: Mapping[str, Tensor]) -> tuple[str, float]:
    numbers = {name: float(gap.nan_to_num(torch.inf, torch.inf)) for name, gap in gaps.items()}
    name = max(numbers, key=lambda name: numbers[name])
    return name, numbers[name]


@torch.no_grad()
def memory_and_drift(tour: Tour) -> dict[str, dict[str, object]]:
    """Looks over a finished tour, and then merges some of its paths in pairs."""
    model = tour.model
    drift = _drift(model, tour.paths, tour.last) | {"periods": tour.periods}
    memory = {"periods": 0, "variable": drift["variable"], "gap": 0.0}
    if has_short_memory(model):
        memory = _memory(model, tour.last.selected(slice(2 * _PAIRS)), tour.paths, tour.generator)
    return {"memory": memory, "drift": drift}


def _drift(model: Model, paths: Mapping[str, Tensor], last: Point) -> dict[str, object]:
    """`paths` are [samples, paths]. In a stationary economy each path's average over either half
    of the run is near the overall mean, so those averages hold a small share of the variance."""
    shares = {}
    for name, values in paths.items():
        halves = values.reshape(2, -1, values.shape[1]).mean(1)
        # Movements below 0.1% of the level are no drift worth naming, whatever their shape.
        floor = (1e-3 * _level(model.economy, name, values)) ** 2
        shares[name] = halves.var() / (values.var() + floor)
    variable, share = _largest(shares)
    leaks = {
        name: (last.values[name].flatten(1).sum(1) / model.economy.steady.state[name].sum() - 1)
        .abs()
        .max()
        for name in model.economy.histograms()
    }
    return {
        "variable": variable,
        "lasting_share": share,
        "mass_change": _largest(leaks)[1] if leaks else 0.0,
    }


def _memory(
    model: Model, today: Point, paths: Mapping[str, Tensor], generator: torch.Generator
) -> dict[str, object]:
    """Paths with different pasts get the same shocks for as long as the network remembers."""
    shared = 0
    # Filters fade rather than end. If a gap is left, their tails get time to pass as well.
    for periods in (model.pace.memory, model.network.encoder.tail):
        for _ in range(periods):
            shock = model.draw(today, generator)
            today = model.step(today, shock.map(lambda value: torch.cat([value[:_PAIRS]] * 2)))
        shared += periods
        gaps = {
            name: (value[:_PAIRS] - value[_PAIRS:]).abs().mean()
            # A variable that swings about zero has no level, so its range stands in.
            / _level(model.economy, name, paths[name]).maximum(4 * paths[name].std())
            for name, value in aggregates(model, today).items()
        }
        variable, gap = _largest(gaps)
        if gap <= MEMORY_GAP:
            break
    return {"periods": shared, "variable": variable, "gap": gap}


def grid_shifts(economy: Economy) -> dict[str, dict[str, object]]:
    """For each grid, how far the steady state moves when it is solved on twice the points."""
    shifts: dict[str, dict[str, object]] = {}
    before = steady_variables(economy)
    for option in {grid.points: None for grid in grids_of(economy.histograms()).values()}:
        points = getattr(economy.options, option)
        try:
            finer = type(economy)(
                economy.calibration, economy.options.replace(**{option: 2 * points})
            )
            after = steady_variables(finer)
        except InputError:
            shifts[option] = {"points": points, "variable": "the steady state", "shift": torch.inf}
            continue
        # Shares such as the mass at a constraint depend on the grid by their nature.
        gaps = {
            name: (after[name] - value).abs() / _level(economy, name, after[name])
            for name, value in before.items()
            if not value.dim() and name not in economy.rates
        }
        limits = dict.fromkeys(gaps, GRID_SHIFT) | {
            name: _unknowns_limit(float(after[name]))
            for name in gaps.keys() & economy.steady.unknowns.keys()
        }
        shifts[option] = {"points": points, "variable": "", "shift": 0.0}
        if gaps:
            name = _largest({name: gap / limits[name] for name, gap in gaps.items()})[0]
            shift = _largest({name: gaps[name]})[1]
            shifts[option] |= {"variable": name, "shift": shift, "limit": limits[name]}
    return shifts


def _unknowns_limit(value: float) -> float:
    """A solved parameter takes up the grid's error so that the targets still hold, and may move
    further than a variable. One near 1, as a discount factor is, counts by its distance from 1."""
    return max(UNKNOWN_SHIFT * min(abs(1 - value) / (abs(value) + 1e-12), 1), GRID_SHIFT)

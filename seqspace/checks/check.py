"""The whole check of a solution, in the layout of accuracy.json."""

import math
from functools import partial
from typing import Any

import torch

from seqspace.base.console import progress_bar
from seqspace.base.streams import stream
from seqspace.base.threads import threads
from seqspace.checks.accuracy import Measurement, affordable_states, finest_quadrature, measure
from seqspace.checks.advice import remedy
from seqspace.checks.path_error import path_error
from seqspace.checks.tour import Tour
from seqspace.checks.trust import grid_shifts, memory_and_drift
from seqspace.checks.verdict import NEARLY_SOLVED, judge
from seqspace.checks.witness import outside_under_the_rule
from seqspace.model.recipe import Check
from seqspace.training.trained import Trained


def check(
    solution: Trained, *, states: int | None = None, seed: int = 0, show: bool = False,
    share: float = 1.0,
) -> tuple[dict[str, Any], Measurement]:  # fmt: skip
    """The report, and the measurement behind it, which also has the errors by cell.

    `share` is of the usual number of states.
    """
    model, recipe, progress = solution.model, solution.config.recipe, solution.progress
    states = recipe.check.states if states is None else Check(states=states).states
    states = states or int(share * affordable_states(model, recipe))
    # A key of one number gives a stream that training, whose keys have three, never uses.
    generator = stream(recipe.replace(seed=seed).seed)
    with threads(recipe.training.threads), progress_bar("checking", states, show=show) as update:
        with torch.no_grad():
            tour = Tour(model, states, generator)
        measured = measure(tour, recipe, update)
        checks: dict[str, Any] = memory_and_drift(tour)
        checks["grid_shift"] = grid_shifts(model.economy)
        judged = partial(
            path_error, model, finest_quadrature(model, recipe), generator, share=share
        )
        paths = judged()
        if model.cover is not None:
            on_the_way = checks["cover"] = judged(covered=True).errors
            paths.errors.update({n: max(e, on_the_way[n]) for n, e in paths.errors.items()})
        far_off = (
            not max(paths.errors.values(), default=0) < NEARLY_SOLVED or paths.findings.lost > 0.5
        )
        checks["under_the_rule"] = outside_under_the_rule(model, generator) if far_off else {}
    report = {
        "economy": model.economy.name,
        "states": states,
        "steps": progress.steps,
        "train_seconds": round(progress.seconds, 2),
        "path_error": paths.errors,
        "bounds": measured.bounds,
        "residuals": {name: errors.to_json() for name, errors in measured.errors.items()},
        "guards": measured.guards,
        "checks": checks
        | {
            "top_mass": measured.top_mass,
            "escapes": tour.escapes,
            "unsolved_states": paths.findings.lost,
            "unmet": paths.findings.unmet,
            "untold": paths.findings.untold,
            "constant": paths.findings.constant,
            "at_bounds": paths.findings.at_bounds,
        },
        "recovered": {
            "skipped_steps": progress.skipped_steps,
            "restarted_paths": progress.restarted_paths,
        },
    }
    verdict, warnings = judge(model, report, progress, remedy(solution, paths.findings))
    return _without_infinities(report) | {"verdict": verdict, "warnings": warnings}, measured


def _without_infinities(value: Any) -> Any:
    """JSON has no infinity and no NaN, so they become null."""
    if isinstance(value, dict):
        return {name: _without_infinities(item) for name, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value

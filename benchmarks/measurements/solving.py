"""One solve, as a row: its verdict, its stated error and its true gap."""

import resource
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

import seqspace
from benchmarks.processes import gigabytes
from benchmarks.records import Row
from benchmarks.truths import solution_gaps, true_path

QUIET: dict[str, Any] = {"trainer.enable_progress_bar": False}


def solve(economy: Any, out: str, **settings: Any) -> tuple[Row, "seqspace.Solution | None"]:
    """The row has the processor's seconds for the solve and its check."""
    start, solution = time.process_time(), None
    try:
        solution = seqspace.solve(economy, out=out, **(settings | QUIET))
    except seqspace.InputError as error:
        return {"verdict": "refused", "reason": str(error)}, None
    except seqspace.SolutionError as error:
        row: Row = {"verdict": "failed", "reason": str(error)}
    cost = {
        "seconds": round(time.process_time() - start, 1),
        "gigabytes": gigabytes(resource.getrusage(resource.RUSAGE_SELF)),
    }
    if not Path(out, "accuracy.json").exists():
        return row | cost, None
    solution = solution or seqspace.load(out, economy if isinstance(economy, type) else None)
    return checked(solution.accuracy()) | cost, solution


def checked(accuracy: Mapping[str, Any]) -> Row:
    row = {key: accuracy[key] for key in ("verdict", "steps", "train_seconds", "path_error")}
    return row | {"reason": "".join(accuracy["warnings"][:1])}


def against_truth(economy: Any, truth: pd.DataFrame | None, settings: Mapping[str, Any]) -> Row:
    with tempfile.TemporaryDirectory() as out:
        row, solution = solve(economy, out, **settings)
    if solution is not None and truth is not None:
        row["gaps"] = solution_gaps(solution, truth)
    return row


def found_truth(name: str) -> Row:
    return {"truth": true_path(name)}

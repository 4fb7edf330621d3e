"""`seqspace solve NAME` for each shipped economy, from start to exit."""

import json
import tempfile
from pathlib import Path

import seqspace
from benchmarks.measurements import Request
from benchmarks.measurements.solving import checked
from benchmarks.processes import apart, command
from benchmarks.records import Row
from benchmarks.truths import solution_gaps, true_path

SECONDS = 900
ECONOMIES = (
    "growth", "olg", "firms", "retirement", "krusell-smith", "den-haan", "life-cycle", "hank",
    "two-asset", "zero-bound", "sudden-stop", "countries", "search",
)  # fmt: skip
# Beside the default runs: the paper's network, which sees only the history of shocks.
VARIANTS = {
    "olg/shocks": ("--network.sees", "shocks"),
    "olg/shocks-newton": ("--network.sees", "shocks", "--training.method", "newton"),
    "retirement/shocks": ("--network.sees", "shocks"),
}


def names(request: Request) -> list[str]:
    return [*ECONOMIES, *VARIANTS]


def measure(name: str, seed: int, request: Request) -> Row:
    economy, seconds = name.partition("/")[0], request.seconds or SECONDS
    with tempfile.TemporaryDirectory() as out:
        flags = ("--out", out, "--seed", str(seed), *VARIANTS.get(name, ()))
        row = command(seconds, "solve", economy, *flags)
        saved = Path(out, "accuracy.json")
        if not saved.exists():
            return {"verdict": "failed"} | row
        accuracy = json.loads(saved.read_text("utf-8"))
        row |= checked(accuracy) | {key: accuracy[key] for key in ("states", "residuals")}
        return row | apart(SECONDS, _compared, economy, out)


def _compared(name: str, run: str) -> Row:
    row: Row = {"published": seqspace.economy(name).published}
    if (truth := true_path(name)) is not None:
        row["gaps"] = solution_gaps(seqspace.load(run), truth)
    return row

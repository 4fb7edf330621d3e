"""The stated path error against the true gap, on runs that are spoiled on purpose."""

from typing import Any

from benchmarks.measurements import Request, cases
from benchmarks.records import Row

SECONDS = 40
ECONOMIES = (
    "epstein_zin", "zero_bound", "irreversible", "sudden_stop", "buffer_stock", "long_run_risk",
    "cohorts",
)  # fmt: skip
HANDICAPS: dict[str, dict[str, Any]] = {
    "one-step": {"trainer.max_steps": 1},
    "three-steps": {"trainer.max_steps": 3},
    "six-steps": {"trainer.max_steps": 6},
    "two-nodes": {"trainer.max_steps": 12, "training.nodes": 2},
}


def names(request: Request) -> list[str]:
    return [f"{economy}/{handicap}" for economy in ECONOMIES for handicap in HANDICAPS]


def measure(name: str, seed: int, request: Request) -> Row:
    economy, handicap = name.split("/")
    # The path error has a sample of its own, so fewer states for the residuals only save time.
    settings = HANDICAPS[handicap] | {"seed": seed, "check.states": 512}
    return cases.solved(economy, settings, request.seconds or SECONDS)

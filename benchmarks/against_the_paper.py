"""The time to reach the paper's accuracy, beside the time that the paper's recipe would take."""

from pathlib import Path

import torch

import seqspace
from benchmarks.measure import hardware, publish, solve
from benchmarks.steps import step_seconds
from seqspace.config import merge, resolve
from seqspace.config_files import read_config
from seqspace.memory import keep_freed_memory

# For each economy: the run lengths to try in turn, and how many of the paper's steps to time.
PLANS = {
    "growth": ((200, 300, 450, 700, 1000), 300),
    "olg": ((500, 750, 1100, 1600, 2400, 3600), 200),
    "firms": ((300, 450, 700, 1000, 1500, 2200), 100),
}


def shortest_accurate_run(economy: str, lengths: tuple[int, ...]) -> tuple[int, float]:
    """The steps and seconds of the first run whose full check meets every published figure."""
    published = seqspace.economy(economy).published
    for steps in lengths:
        settings = {"economy": economy, "trainer": {"max_steps": steps}}
        figures = solve(settings, references=False)["figures"]
        if all(
            figures[f"{residual}.{statistic}"] <= limit
            for residual, limits in published.items()
            for statistic, limit in limits.items()
        ):
            return steps, figures["seconds"]
    raise SystemExit(f"{economy} did not reach the paper's accuracy in {lengths[-1]} steps")


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.1f} s"


def main() -> None:
    keep_freed_memory()
    torch.set_num_threads(1)
    rows = []
    for economy, (lengths, timed) in PLANS.items():
        paper = read_config(Path(__file__).parents[1] / f"configs/paper/{economy}.yaml")
        published_steps = resolve(paper).max_steps
        # The last stage is timed. The pool's size does not enter a step's cost.
        last = {"stages": paper["stages"][-1:], "training": {"pool_batches": 2}}
        theirs = published_steps * step_seconds(merge(paper, last), timed)
        steps, ours = shortest_accurate_run(economy, lengths)
        ratio = float(f"{theirs / ours:.2g}")
        rows.append([
            f"`{economy}`", f"{steps:,}", duration(ours), f"{published_steps:,}", duration(theirs),
            f"{ratio:,.0f}",
        ])  # fmt: skip
    header = ["economy", "our steps", "our time", "the paper's steps", "extrapolated time", "ratio"]
    publish("accuracy.md", "paper", header, rows, f"Seed 0, both on one of {hardware()}.")


if __name__ == "__main__":
    main()

"""The household block against `sequence-jacobian`: python -m benchmarks.households

It measures the linear solutions, the trained ones, and how the cost grows with the grid.
"""

import re
import resource
import tempfile
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd
import torch

import seqspace
from benchmarks.publishing import (
    DOCS,
    Row,
    Table,
    hardware,
    judged,
    measured_on,
    publish,
    recall,
    store,
)
from seqspace.base.console import percent
from seqspace.contract.evaluation import bound_heads, steady_period
from seqspace.linear.first_order import first_order

PAGE = DOCS / "households.md"
# Each is an economy, its calibration, and the bar on the gap in its responses.
CASES = {
    "`hank`": ("hank", {}, 0.003),
    "`hank`, twice the debt": ("hank", {"B_bar": 5.6}, 0.003),
    "`hank`, a seventh of the debt": ("hank", {"B_bar": 0.4}, 0.003),
    "the tutorial": ("huggett", {}, 0.005),
    "with hours": ("hours", {}, 0.005),
}
MOST_GROWTH, SEEDS = 12, (0, 1, 2)
# The package is linear, so `hank` is compared with no bound and a tenth of its shocks.
NEARLY_LINEAR = {"floor": -1, "sigma_d": 0.00026, "sigma_z": 0.0001, "sigma_m": 0.0001}
# In standard deviations.
IMPULSE = 0.1


def examples() -> list[str]:
    """The page's Python, block by block."""
    return re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.S)


def documented(name: str) -> Any:
    """A class that the page defines."""
    names: dict[str, Any] = {}
    exec(next(code for code in examples() if f"class {name}(" in code), names)
    return names[name]


def linear_responses(economy: seqspace.Economy, periods: int = 40) -> dict[str, pd.DataFrame]:
    """The aggregates' responses in levels to one standard deviation of each Gaussian shock."""
    linear = first_order(economy, bound_heads(economy))
    variables = economy.variables(steady_period(economy, 1))
    columns = [name for name, value in variables.items() for _ in range(value.numel())]
    states = [linear.impact]
    for _ in range(periods - 1):
        states.append(states[-1] @ linear.motion)
    paths = (torch.stack(states, 1) @ linear.loadings).numpy()
    return {
        shock: pd.DataFrame(path, columns=columns)
        for shock, path in zip(economy.shocks(), paths, strict=True)
    }


def trained_responses(
    economy: seqspace.Economy, seed: int, periods: int = 40
) -> dict[str, pd.DataFrame]:
    """The same from a default solve, for a small impulse that is scaled up."""
    with tempfile.TemporaryDirectory() as out:
        solution = seqspace.solve(economy, out=out, seed=seed)
    calm = pd.DataFrame(0.0, index=range(periods), columns=list(economy.shocks()))
    impulse, rest = IMPULSE * (calm.index == 0), solution.simulate(shocks=calm)
    return {
        shock: (solution.simulate(shocks=calm.assign(**{shock: impulse})) - rest) / IMPULSE
        for shock in economy.shocks()
    }


def _gap(ours: dict[str, pd.DataFrame], theirs: dict[str, dict[str, np.ndarray]]) -> float:
    return max(
        float(np.abs(ours[shock][variable] - path).max() / np.abs(path).max())
        for shock, paths in theirs.items()
        for variable, path in paths.items()
    )


def _timed(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    start = time.process_time()
    return work(*arguments), time.process_time() - start


def _compared(case: str) -> Row:
    from benchmarks.references import households

    name, calibration, _ = CASES[case]
    kind = type(seqspace.economy(name)) if name == "hank" else documented(name.title())
    economy = kind(calibration | (NEARLY_LINEAR if name == "hank" else {}))
    reference = getattr(households, name)
    if not calibration:
        reference(economy)  # This compiles it.
    (found, theirs), seconds = _timed(reference, economy)
    steady, steady_seconds = _timed(lambda: economy.steady)
    ours, linear_seconds = _timed(linear_responses, economy)
    return {
        "case": case,
        "gap": _gap(ours, theirs),
        "trained_gaps": [_gap(trained_responses(economy, seed), theirs) for seed in SEEDS],
        "steady_gap": max(abs(float(steady.unknowns[n]) / value - 1) for n, value in found.items()),
        "steady_seconds": steady_seconds,
        "linear_seconds": linear_seconds,
        "their_seconds": seconds,
    }


def _cost(points: int) -> Row:
    torch.set_num_threads(1)
    seconds = _timed(linear_responses, seqspace.economy("hank", options={"points": points}))[1]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {"points": points, "seconds": seconds, "gigabytes": peak / 1e6}


def measure() -> Iterable[Row]:
    # First, since a new process starts with its parent's peak of memory.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        yield from fresh.map(_cost, (100, 1000))
    yield from map(_compared, CASES)


def table() -> Table:
    rows, lines = recall("households"), []
    for row in (row for row in rows if "case" in row):
        bar, gaps = CASES[row["case"]][2], (row["gap"], max(row["trained_gaps"]))
        lines.append([
            row["case"], *map(percent, gaps), judged(percent(bar), max(gaps) <= bar),
            *(f"{row[f'{part}_seconds']:.1f} s" for part in ("steady", "linear", "their")),
        ])  # fmt: skip
    coarse, fine = (row for row in rows if "points" in row)
    seconds, memory = (fine[name] / coarse[name] for name in ("seconds", "gigabytes"))
    note = (
        f"CPU time on one thread of {measured_on('households')}. With ten times the points, "
        f"`hank`'s steady state and linear solution take {seconds:.1f} times as long, and the "
        f"process {memory:.1f} times the memory "
        f"(bar: {judged(str(MOST_GROWTH), max(seconds, memory) <= MOST_GROWTH)})."
    )
    header = [
        "economy", "gap, linear", "gap, trained", "bar", "steady state", "linear solution",
        "the package, both",
    ]  # fmt: skip
    return Table("docs/households.md", "households", header, lines, note)


if __name__ == "__main__":
    torch.set_num_threads(1)
    store("households", [{"hardware": hardware()} | row for row in measure()])
    publish(table())

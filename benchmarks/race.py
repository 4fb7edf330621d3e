"""`den-haan` by seqspace and by the Krusell-Smith algorithm: which has an accurate K first.

Each side has a ladder of settings, from the cheapest to its standard one.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from benchmarks.fitting import train, trained_model
from benchmarks.publishing import MISSED, Row, Table, duration, measured_on, recall, record
from benchmarks.references.forecasting_rule import BURN_IN, Classic, solve_classic
from seqspace.base.console import percent
from seqspace.config.resolution import merge, resolve
from seqspace.study.simulation import simulate

ECONOMY = "den-haan"
SEEDS = (0, 1, 2)
PERIODS = 3000
# The bar on K's path in accuracy.md.
ACCURATE = 1e-3
DEFAULT = "default recipe"
# Grid points, simulated periods and tolerance.
STANDARD, REFERENCE = (1000, 10_000, 2e-7), (2000, 10_000, 2e-7)
CLASSIC = (*((points, 2000, 1e-5) for points in (150, 200, 250, 350, 500)), STANDARD)
SHORT_STEPS = (2, 3, 4, 6)
SHORT = {"options": {"points": 250, "knots": 20}, "training": {"batch_size": 256}}
# The gap that release 005dd7d reached, and how many times the classic algorithm's time it may take.
AT_RELEASE, MOST_SLOWER = 5.6e-4, 5

# From a seed to the seconds that a solve took, and its K along given regimes.
Solver = Callable[[int], tuple[float, Callable[[np.ndarray], np.ndarray]]]


def _regimes(economy: Any, periods: int, seed: int) -> np.ndarray:
    stay, path = economy.calibration.regime_stay, [0]
    for draw in np.random.default_rng(seed).random(periods - 1):
        path.append(path[-1] if draw < stay[path[-1]] else 1 - path[-1])
    return np.array(path)


def _classic(economy: Any, points: int, periods: int, tolerance: float, seed: int) -> Classic:
    return solve_classic(
        economy.calibration, _regimes(economy, periods, seed), grid=economy.grid.numpy(),
        wealth=economy.steady.state.histogram.sum(0).numpy(), points=points, tolerance=tolerance,
    )  # fmt: skip


def _timed_classic(setting: tuple[int, int, float], seed: int) -> tuple[float, Any]:
    # It starts from the steady state's histogram, so it pays for the steady state too.
    start = time.perf_counter()
    economy = resolve({"economy": ECONOMY, "options": {"points": min(setting[0], 500)}}).economy
    classic = _classic(economy, *setting, seed)
    return time.perf_counter() - start, classic.simulate


def _timed_network(settings: dict[str, Any], seed: int) -> tuple[float, Any]:
    module, seconds = train(merge(settings, {"economy": ECONOMY, "seed": seed}))
    model = trained_model(module)

    def capital(regimes: np.ndarray) -> np.ndarray:
        return simulate(model, periods=None, seed=0, shocks={"regime": regimes})["K"].to_numpy()

    return seconds, capital


def _ladders() -> dict[str, dict[str, Solver]]:
    short: dict[str, Solver] = {
        f"short, {steps} steps": partial(_timed_network, SHORT | {"trainer": {"max_steps": steps}})
        for steps in SHORT_STEPS
    }
    classic: dict[str, Solver] = {
        f"{setting[0]:,} points, {setting[1]:,} periods": partial(_timed_classic, setting)
        for setting in CLASSIC
    }
    return {
        "seqspace": {**short, DEFAULT: partial(_timed_network, {})},
        "classic": classic,
    }


def _rung(solver: Solver, regimes: np.ndarray, reference: np.ndarray) -> Row:
    """The median time and the largest gap over the seeds."""
    times, gaps = [], []
    for seed in SEEDS:
        seconds, capital = solver(seed)
        times.append(seconds)
        gaps.append(float(np.abs(capital(regimes) / reference - 1)[BURN_IN:].mean()))
    return {"seconds": float(np.median(times)), "gap": max(gaps)}


def soonest(rows: list[Row], side: str, level: float) -> float:
    times = [row["seconds"] for row in rows if row["side"] == side and row["gap"] <= level]
    return min(times, default=np.inf)


def table() -> Table:
    rows = recall("race")
    lines = [
        [row["side"], row["setting"], duration(row["seconds"]), percent(row["gap"])] for row in rows
    ]
    levels = (ACCURATE, AT_RELEASE)
    ratios = [soonest(rows, "seqspace", at) / soonest(rows, "classic", at) for at in levels]
    findings = " and ".join(
        f"{ratio:.2g} times as long to reach {percent(level)}"
        for ratio, level in zip(ratios, levels, strict=True)
    )
    met = max(ratios) <= MOST_SLOWER
    note = (
        f"seqspace takes {findings}. The bar of {MOST_SLOWER} is {'met' if met else MISSED}. "
        f"Median times and largest gaps of seeds 0 to 2, on one thread of {measured_on('race')}."
    )
    return Table(
        "docs/speed.md", "race", ["solver", "setting", "time", "mean gap in K"], lines, note
    )


def run() -> bool:
    economy = resolve({"economy": ECONOMY}).economy
    # Neither side has been solved on these regimes, nor on the reference's.
    regimes = _regimes(economy, PERIODS, 99)
    reference = _classic(economy, *REFERENCE, 100).simulate(regimes)
    train({"economy": ECONOMY, "trainer": {"max_steps": 2}})  # Imports are not timed.
    rows = [
        {"side": side, "setting": setting} | _rung(solver, regimes, reference)
        for side, ladder in _ladders().items()
        for setting, solver in ladder.items()
    ]
    record("race", ECONOMY, rows)
    return MISSED not in table().note

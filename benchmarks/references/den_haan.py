"""`den-haan` against the classic Krusell-Smith algorithm on the same shocks."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import seqspace
from benchmarks.references.forecasting_rule import BURN_IN, Classic, solve_classic

PERIODS = 10_000
# (a, b) in the bad and the good regime: Maliar, Maliar and Valli (2010), by panel simulation.
PUBLISHED_RULE = np.array([[0.123815, 0.965565], [0.137800, 0.963238]])


def both_paths(solution: seqspace.Solution, shocks: Path | None) -> tuple[pd.DataFrame, Classic]:
    """The solution's path and the classic one, on a shock file or else on seeded draws."""
    if shocks is None:
        path = solution.simulate(periods=PERIODS, seed=0)
    else:
        path = solution.simulate(shocks=shocks)
    if len(path) < 2 * BURN_IN:
        raise ValueError(f"the forecasting rule needs at least {2 * BURN_IN} periods of shocks")
    return path, classic(solution.economy, path["regime"].to_numpy(int))


def seeded_regimes(economy: Any, periods: int, seed: int) -> np.ndarray:
    stay, path = economy.calibration.regime_stay, [0]
    for draw in np.random.default_rng(seed).random(periods - 1):
        path.append(path[-1] if draw < stay[path[-1]] else 1 - path[-1])
    return np.array(path)


def classic(economy: Any, regimes: np.ndarray, **settings: Any) -> Classic:
    """The classic algorithm on these regimes, from the economy's steady state."""
    wealth = economy.steady.state.histogram.sum(0).numpy()
    return solve_classic(
        economy.calibration, regimes, grid=economy.grid.numpy(), wealth=wealth, **settings
    )

"""`den-haan` against the classic Krusell-Smith algorithm on the same shocks.

python -m benchmarks.references.den_haan RUN [SHOCKS.csv]
"""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import seqspace
from benchmarks.references.forecasting_rule import BURN_IN, Classic, follow_rule, solve_classic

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
    economy: Any = solution.economy
    classic = solve_classic(
        economy.calibration,
        path["regime"].to_numpy(int),
        grid=economy.grid.numpy(),
        wealth=economy.steady.state.histogram.sum(0).numpy(),
    )
    return path, classic


def figures(solution: seqspace.Solution, shocks: Path | None = None) -> dict[str, float]:
    """Relative gaps in K after the burn-in. The published rule is for the default calibration."""
    path, classic = both_paths(solution, shocks)
    K, others = path["K"].to_numpy(), {"classic": classic.K}
    economy = solution.economy
    if economy.calibration == type(economy).calibration:
        others["published"] = follow_rule(PUBLISHED_RULE, path["regime"].to_numpy(int), start=K[0])
    found: dict[str, float] = {}
    for name, other in others.items():
        gap = np.abs(K / other - 1)[BURN_IN:]
        found |= {f"{name}_K_gap": float(gap.mean()), f"{name}_K_gap_max": float(gap.max())}
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="a run directory")
    parser.add_argument("shocks", type=Path, nargs="?", help="a shock file; seeded draws if absent")
    arguments = parser.parse_args()
    print(json.dumps(figures(seqspace.load(arguments.run), arguments.shocks), indent=2))

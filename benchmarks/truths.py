"""True paths, and a solution's gap to them.

A path in truth/ has the shocks and, after a burn-in, the variables. The others are solved for by
the classical solvers in references/.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import seqspace
from benchmarks.references import den_haan, paths
from benchmarks.references.catalogue import CASES
from benchmarks.references.forecasting_rule import BURN_IN

FOLDER = Path(__file__).with_name("truth")
_REGIMES = 3000


def true_path(name: str) -> pd.DataFrame | None:
    """The shocks and the true variables of an economy, if they are known."""
    name = name.replace("-", "_")
    if (FOLDER / f"{name}.csv").exists():
        return pd.read_csv(FOLDER / f"{name}.csv")
    if name in CASES:
        return pd.concat(paths.reference(name), axis=1)
    if name == "den_haan":
        economy = seqspace.economy("den-haan")
        solved = den_haan.classic(economy, den_haan.seeded_regimes(economy, den_haan.PERIODS, 100))
        regimes = den_haan.seeded_regimes(economy, _REGIMES, 99)
        capital = pd.Series(solved.simulate(regimes)).iloc[BURN_IN:]
        return pd.DataFrame({"regime": regimes}).assign(K=capital)
    return None


def gaps(path: pd.DataFrame, truth: pd.DataFrame) -> dict[str, float]:
    """Each variable's mean absolute gap, in the truth's standard deviations.

    As in the path error, a variable by age gives its worst age, and an age's standard deviation
    counts as at least a tenth of the largest age's. A path that is not finite is infinitely far.
    """
    truth = truth.dropna()
    variables = list(truth.columns.str.replace(r"_\d+$", "", regex=True))
    spread = truth.std().clip(lower=truth.std().groupby(variables).transform("max") / 10)
    found = (path.loc[truth.index, truth.columns] - truth).abs().mean(skipna=False) / spread
    return {str(n): float(gap) for n, gap in found.fillna(np.inf).groupby(variables).max().items()}


def solution_gaps(solution: "seqspace.Solution", truth: pd.DataFrame) -> dict[str, float]:
    shocks = list(solution.economy.shocks())
    try:
        path = solution.simulate(shocks=truth[shocks])
    except seqspace.SolutionError:
        path = truth * np.nan
    return gaps(path, truth.drop(columns=shocks))

"""Draws the figure in the `olg` README: python -m benchmarks figure olg RUN"""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import seqspace

PICTURE = Path(__file__).parents[2] / "plugins" / "seqspace-olg" / "finding.png"
PERIODS, SETTLING = 20_000, 100


def by_age(path: pd.DataFrame, name: str) -> np.ndarray:
    """A variable's columns, as [periods, cohorts]."""
    return path.filter(regex=rf"^{name}_\d+$").to_numpy()


def main(run: str) -> None:
    solution = seqspace.load(run)
    path = solution.simulate(periods=PERIODS).iloc[SETTLING:]
    k, b = by_age(path, "k"), by_age(path, "b")
    ages = np.linspace(21, 92, k.shape[1])
    figure = Figure(figsize=(10, 3.3), layout="constrained")
    holdings, response = figure.subplots(1, 2, sharex=True)

    for label, held in (("capital", k), ("bonds", b)):
        holdings.plot(ages, held.mean(0), label=label)
        holdings.fill_between(ages, *np.quantile(held, [0.05, 0.95], axis=0), alpha=0.2)
    holdings.set_title("Holdings: mean, and 5th to 95th percentile")

    def consumption(regimes: list[int]) -> np.ndarray:
        regime = [0] * SETTLING + regimes
        shocks = pd.DataFrame({"tfp": 0.0, "regime": regime, "depreciation": 0.0})
        return by_age(solution.simulate(shocks=shocks), "c")[SETTLING:]

    gaps = 100 * (consumption([1] * 3) / consumption([0] * 3) - 1)
    for year, gap in enumerate(gaps, 1):
        response.plot(ages, gap, label=f"year {year}")
        print(f"year {year}: consumption falls most at {ages[gap.argmin()]:.0f}, {gap.min():.2f}%")
    response.set_title("Consumption in a disaster, % from calm times")

    for axes in figure.axes:
        axes.set_xlabel("age")
        axes.legend(frameon=False)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(PICTURE, dpi=90)
    print(f"K: mean {path.K.mean():.3f}, standard deviation {path.K.std():.3f}")
    for name, held in (("capital", k), ("bonds", b)):
        usual, peak = ages[(held > 1e-9).mean(0) > 0.5], held.mean(0).argmax()
        print(f"{name}: held from {usual[0]:.0f} to {usual[-1]:.0f}, most at {ages[peak]:.0f}")
    broke = pd.Series((k + b < 1e-9).mean(0), ages.round())
    print("share of periods with no assets, by age:", broke[broke > 0].round(3).to_dict())

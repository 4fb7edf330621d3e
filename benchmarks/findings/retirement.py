"""Draws the figure in the `retirement` README: python -m benchmarks figure retirement RUN"""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import seqspace
from seqspace.contract.evaluation import steady_period

PICTURE = Path(__file__).parents[2] / "plugins" / "seqspace-retirement" / "finding.png"
CALM, AFTER = 30, 7


def main(run: str) -> None:
    solution = seqspace.load(run)
    profiles = solution.economy.profiles(steady_period(solution.economy, 1))
    k = np.asarray(profiles["consumption"].axes["k"])
    shown = k < 1.2
    figure = Figure(figsize=(11, 3.3), layout="constrained")
    policies, work, response = figure.subplots(1, 3)

    for cohort in (1, 2, 3, 4, 5):
        consumption = profiles["consumption"].value[0, cohort, 1].numpy()
        policies.plot(k[shown], consumption[shown], label=f"cohort {cohort}", linewidth=1.2)
    policies.set(title="Consumption at middle efficiency", xlabel="k")

    chances = profiles["work_probability"]
    for level, chance in zip(chances.axes["e"], chances.value[0].numpy(), strict=True):
        work.plot(k[shown], chance[shown], label=f"e = {level}")
    work.set(title="Probability that cohort 6 works", xlabel="k")

    calm, hit = (
        solution.simulate(shocks=pd.DataFrame({"regime": [0] * CALM + [regime] + [0] * AFTER}))
        .iloc[CALM - 1 :]
        .reset_index(drop=True)
        for regime in (0, 2)
    )
    gaps = 100 * (hit[["K", "C"]] / calm[["K", "C"]] - 1)
    gaps["participation"] = 100 * (hit.participation - calm.participation)
    for name, unit in (("K", "%"), ("C", "%"), ("participation", "points")):
        response.plot(gaps.index - 1, gaps[name], marker=".", label=f"{name}, {unit}")
    response.axhline(0, color="grey", linewidth=0.5)
    response.set(title="One period of regime 2 in calm times", xlabel="periods after")

    for axes in figure.axes:
        axes.legend(frameon=False, fontsize=8)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(PICTURE, dpi=90)
    print(gaps.iloc[1:4].round(2).to_string(index=False))
    print(solution.simulate(periods=3000).K.iloc[100:].agg(["mean", "std"]).to_string())

"""Draws the figure in the `firms` README: python -m benchmarks figure firms RUN"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import seqspace
from seqspace.contract.evaluation import steady_period

PICTURE = Path(__file__).parents[2] / "plugins" / "seqspace-firms" / "finding.png"


def main(run: str) -> None:
    solution = seqspace.load(run)
    figure = Figure(figsize=(11, 3.3), layout="constrained")
    response, policy, histogram = figure.subplots(1, 3)

    gaps = solution.irf("regime", size=1, regime=0, periods=21)
    for name in ("I", "Y", "C", "K", "p"):
        response.plot(gaps[name].to_numpy(), marker=".", label=name)
    response.set(title="Entering the uncertain regime", xlabel="years after", ylabel="%")

    profiles = solution.economy.profiles(steady_period(solution.economy, 1))
    k = np.asarray(profiles["k_next"].axes["k"])
    k_next, multiplier, mass = (
        profiles[name].value[0].numpy() for name in ("k_next", "multiplier", "firms")
    )
    for row, z in enumerate(profiles["k_next"].axes["z"]):
        growth = 100 * (k_next[row] / k - 1)
        (line,) = policy.semilogx(k, growth, label=f"z = {z:g}")
        policy.semilogx(k, np.where(multiplier[row] > 0, growth, np.nan), c=line.get_color(), lw=4)
        histogram.semilogx(k, mass[row], label=f"z = {z:g}")
    policy.set(title="Growth of capital (thick: at the floor)", xlabel="k", ylabel="%")
    histogram.set(title="Firms at rest", xlabel="k", ylabel="mass")

    for axes in figure.axes:
        axes.axhline(0, color="grey", linewidth=0.5)
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False, fontsize=8)
    figure.savefig(PICTURE, dpi=90)

    print(gaps[["I", "Y", "C", "K", "p"]].iloc[:9].round(2).to_string())
    path = solution.simulate(periods=2000).iloc[100:]
    print(path[["K", "p", "constrained"]].agg(["mean", "std", "max"]).to_string())

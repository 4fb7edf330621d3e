"""Draws the figure in seqspace-growth's README: python -m benchmarks figure growth DIR."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import seqspace
from benchmarks.references.growth import time_iteration

PICTURE = Path(__file__).parents[2] / "plugins/seqspace-growth/finding.png"


def main(run: str) -> None:
    solution = seqspace.load(run)
    policy = time_iteration(solution.economy.calibration.to_dict())
    path = solution.simulate(periods=3000).iloc[500:]
    log_tfp, capital = np.log(path["A"].to_numpy()[:-1]), path["K"].to_numpy()
    today, saving = capital[:-1], capital[1:]

    figure = Figure(figsize=(9, 3.3), layout="constrained")
    left, right = figure.subplots(1, 2)
    dots = left.scatter(today, saving - today, c=log_tfp, s=4, cmap="coolwarm")
    grid = np.linspace(today.min(), today.max())
    for level in (-0.1, 0.0, 0.1):
        left.plot(grid, policy(np.full_like(grid, level), grid) - grid, "k", linewidth=0.7)
    left.set(xlabel="K", ylabel="K′ − K")
    left.set_title("Network (dots); time iteration at log A = 0, ±0.1", fontsize=10)
    figure.colorbar(dots, label="log A")
    right.scatter(today, 100 * (saving / policy(log_tfp, today) - 1), s=3, color="grey")
    right.set(xlabel="K", ylabel="%")
    right.set_title("Gap in K′ to time iteration", fontsize=10)
    figure.savefig(PICTURE, dpi=90)

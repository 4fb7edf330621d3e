"""Draws the `krusell-smith` figure: python -m benchmarks figure krusell_smith RUN

It needs `pip install sequence-jacobian numba`.
"""

from pathlib import Path

from matplotlib.figure import Figure

import seqspace
from benchmarks.references.krusell_smith import linear_solution, responses

PICTURE = Path(__file__).parents[2] / "plugins" / "seqspace-krusell-smith" / "krusell-smith.png"
LARGE_SHOCK = 4.0


def main(run: str) -> None:
    solution = seqspace.load(run)
    _, linear = linear_solution(solution.economy)
    small = responses(solution)
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    levels, gaps = figure.subplots(1, 2, sharex=True)
    for name in ("K", "C"):
        levels.plot(small[name], label=name)
        print(f"{name} peaks at {small[name].max():.4f}, and at {linear[name].max():.4f} if linear")
    levels.plot(linear, "k.", markersize=3, label=["sequence-jacobian", "_"])
    levels.set(title="Response in %, per 1% of productivity", xlabel="periods after the shock")
    for label, ours, style in (
        (f"+{LARGE_SHOCK:g} sd", responses(solution, size=LARGE_SHOCK), "--"),
        ("small", small, "-"),
        (f"−{LARGE_SHOCK:g} sd", responses(solution, size=-LARGE_SHOCK), ":"),
    ):
        gap = 100 * (ours["K"] - linear["K"]) / linear["K"].max()
        gaps.plot(gap, style, color="C0", label=label)
        print(f"{label}: K's response is {gap[gap.abs().idxmax()]:+.2f}% of the peak from linear")
    gaps.set(title="K's gap from linear, in % of the peak", xlabel="periods after the shock")
    for axes in figure.axes:
        axes.legend(frameon=False)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(PICTURE, dpi=90)

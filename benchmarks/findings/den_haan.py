"""Draws the `den-haan` figure: python -m benchmarks figure den_haan RUN [SHOCKS.csv]"""

from pathlib import Path

from matplotlib.figure import Figure

import seqspace
from benchmarks.references.den_haan import PUBLISHED_RULE, both_paths
from benchmarks.references.forecasting_rule import BURN_IN, fit_rule, follow_rule

PICTURE = Path(__file__).parents[2] / "plugins" / "seqspace-krusell-smith" / "den-haan.png"
SHOWN = slice(BURN_IN, BURN_IN + 600)


def main(run: str, shocks: str | None = None) -> None:
    path, classic = both_paths(seqspace.load(run), Path(shocks) if shocks else None)
    t, K, regimes = path["t"].to_numpy(), path["K"].to_numpy(), path["regime"].to_numpy(int)
    published = follow_rule(PUBLISHED_RULE, regimes, start=K[0])
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    levels, gaps = figure.subplots(1, 2, sharex=True)
    levels.plot(t[SHOWN], K[SHOWN], label="network")
    levels.plot(t[SHOWN][::5], classic.K[SHOWN][::5], "k.", markersize=3, label="classic algorithm")
    levels.set(title="K on the same shocks", xlabel="period")
    for label, other in (("classic algorithm", classic.K), ("published rule", published)):
        gaps.plot(t[SHOWN], 100 * (K / other - 1)[SHOWN], linewidth=1, label=label)
    gaps.set(title="The network's gap in K, in %", xlabel="period")
    for axes in figure.axes:
        axes.margins(y=0.2)
        axes.legend(frameon=False, ncols=2, loc="upper center")
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(PICTURE, dpi=90)
    print(f"(a, b) by regime, fitted to the network's path:\n{fit_rule(K, regimes)}")
    print(f"and in the classic algorithm:\n{classic.rule}")
    print(path[["K", "gini"]].iloc[BURN_IN:].agg(["mean", "std"]))

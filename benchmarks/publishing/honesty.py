"""How the stated path error compares with the true gap, over every run that has both."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.publishing.cells import share, table
from benchmarks.records import recall, worst
from seqspace.base.plots import GREY, PALETTE, name_panel, panel_grid

# The ratio matters where the true gap is in this range. No run should pass above WRONG.
JUDGED, WRONG = (0.005, 0.2), 0.04
# The picture draws what lies beyond these limits on its edge.
_SHOWN = (1e-7, 10.0)
_STYLES = {"passed": (PALETTE[2], "o"), "warning": (PALETTE[1], "s"), "failed": (PALETTE[3], "x")}


class Run(NamedTuple):
    """`stated` is the path error of the variables that the truth has."""

    name: str
    seed: int
    verdict: str
    true: float
    stated: float


def runs() -> list[Run]:
    return [
        Run(
            row["name"], row["seed"], row["verdict"], worst(row["gaps"])[0],
            worst({name: row["path_error"].get(name) for name in row["gaps"]})[0],
        )
        for row in recall("honesty") + recall("cases")
        if "gaps" in row
    ]  # fmt: skip


def summary() -> str:
    found = runs()
    ratios = [run.stated / run.true for run in found if JUDGED[0] <= run.true <= JUDGED[1]]
    wrong = [run for run in found if run.true > WRONG]
    lines = [
        ["with a true path", len(found)],
        [f"with a true gap from {JUDGED[0]:.1%} to {JUDGED[1]:.0%}", len(ratios)],
        ["of those, stated as under a third of it", sum(ratio < 1 / 3 for ratio in ratios)],
        ["of those, stated as over five times it", sum(ratio > 5 for ratio in ratios)],
        [f"with a true gap above {WRONG:.0%}", len(wrong)],
        ["of those, passed", sum(run.verdict == "passed" for run in wrong)],
    ]
    return table(["runs", "count"], [[str(cell) for cell in line] for line in lines if found])


def every_run() -> str:
    lines = [
        [f"`{run.name}`", str(run.seed), run.verdict, share(run.stated), share(run.true)]
        for run in runs()
    ]
    return table(["run", "seed", "verdict", "stated", "true"], lines)


def draw(file: Path) -> None:
    figure, (panel,) = panel_grid(1, height=4.2)
    panel.plot(100 * np.array(_SHOWN), 100 * np.array(_SHOWN), color=GREY, linewidth=0.8)
    for verdict, (colour, marker) in _STYLES.items():
        pairs = [(run.true, run.stated) for run in runs() if run.verdict == verdict]
        true, stated = 100 * np.clip(np.reshape(pairs, (-1, 2)), *_SHOWN).T
        label = f"{verdict} ({len(pairs)})"
        panel.plot(true, stated, marker, color=colour, markersize=4, alpha=0.8, label=label)
    panel.set(xscale="log", yscale="log")
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_formatter("{x:g}")
    panel.minorticks_off()
    panel.legend(fontsize=8, frameon=False)
    unit = "% of a standard deviation"
    name_panel(panel, "The worst variable of each run", f"true gap, {unit}", f"stated, {unit}")
    figure.savefig(file, dpi=100)

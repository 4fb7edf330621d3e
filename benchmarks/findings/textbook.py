"""Draws the figures in seqspace-textbook's README: python -m benchmarks figure textbook DIR...

Each DIR is a run of one of its four economies.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import seqspace
from benchmarks.references.catalogue import CASES
from benchmarks.references.paths import FINENESS, path_gaps
from seqspace.base.plots import GREY, PALETTE, name_panel, panel_grid

FOLDER = Path(__file__).parents[2] / "plugins/seqspace-textbook"
PERIODS = 4000
OURS = {"color": PALETTE[0], "label": "seqspace"}
EXACT = {"color": "black", "linewidth": 0.7, "label": "independent solver"}
LINEAR = {"color": PALETTE[1], "linewidth": 1, "linestyle": "--", "label": "linear solution"}


def zero_bound(panels: list[Any], path: pd.DataFrame, exact: pd.DataFrame, solution: Any) -> None:
    linear, order = solution.linear().simulate(shocks=path[["eps"]]), path.d.argsort()
    patience = 100 * path.d[order]
    titles = {"R": "Interest rate", "Pi": "Inflation"}
    for panel, (name, title) in zip(panels, titles.items(), strict=True):
        panel.plot(patience, 400 * np.log(path[name][order]), ".", markersize=4, **OURS)
        panel.plot(patience, 400 * np.log(exact[name][order]), **EXACT)
        panel.plot(patience, 400 * np.log(linear[name][order]), **LINEAR)
        name_panel(panel, title, "patience d, %", "% a year")


def sudden_stop(panels: list[Any], path: pd.DataFrame, exact: pd.DataFrame, solution: Any) -> None:
    left, right = panels
    left.plot(path.b, path.cT, ".", markersize=4, **OURS)
    for index, (_, rows) in enumerate(exact.sort_values("b").groupby(path.income)):
        left.plot(rows.b, rows.cT, **EXACT | ({"label": None} if index else {}))
    name_panel(left, "Consumption of tradables at each income", "bonds b", "cT")
    binds = path.slack < 1e-9
    right.hist(
        [path.cT[binds], path.cT[~binds]], bins=50, stacked=True, color=[PALETTE[1], GREY],
        label=[f"the limit binds ({binds.mean():.0%} of years)", "it is slack"],
    )  # fmt: skip
    right.legend(fontsize=8, frameon=False)
    name_panel(right, "Its distribution", "cT", "years")


def countries(panels: list[Any], path: pd.DataFrame, exact: pd.DataFrame, solution: Any) -> None:
    left, right = panels
    linear = solution.linear().simulate(shocks=path[list(CASES["countries"].shocks)])
    for table, style in ((path, OURS), (exact, EXACT)):
        left.plot(100 * np.log(table.k_1 / table.k_2)[:600], **style)
    name_panel(left, "One country's capital over the other's", "quarter", "%")
    for table, style in ((path, OURS), (linear, LINEAR)):
        right.semilogy(100 * (table.k_1 - exact.k_1).abs()[1:600] / exact.k_1.std(), **style)
    right.legend(fontsize=8, frameon=False)
    name_panel(right, "Gap in k₁ to the independent solver", "quarter", "% of a standard deviation")


def search(panels: list[Any], path: pd.DataFrame, exact: pd.DataFrame, solution: Any) -> None:
    left, right = panels
    linear, productivity = solution.linear().simulate(shocks=path[["eps"]]), path.Y / (1 - path.U)
    peak, order = int(exact.U.argmax()), productivity.argsort()
    around = slice(max(peak - 260, 0), peak + 260)
    for table, style in ((path, OURS | {"linewidth": 2.5}), (exact, EXACT), (linear, LINEAR)):
        left.plot(100 * table.U[around], **style)
        right.plot(productivity[order], table.theta[order], **style)
    name_panel(left, "Unemployment around the deepest slump", "week", "%")
    name_panel(right, "Vacancies for each searcher", "productivity X", "θ")


def main(run: str) -> None:
    solution = seqspace.load(run)
    name = solution.economy.name.replace("-", "_")
    case, path = CASES[name], solution.simulate(periods=PERIODS)
    shocks = {shock: path[shock].to_numpy() for shock in case.shocks}
    exact = pd.DataFrame(case.solver(solution.economy.calibration.to_dict(), shocks, FINENESS))
    figure, panels = panel_grid(2, height=3.1)
    draw = {each.__name__: each for each in (zero_bound, sudden_stop, countries, search)}[name]
    draw(panels, path, exact, solution)
    panels[0].legend(fontsize=8, frameon=False)
    figure.savefig(FOLDER / f"{solution.economy.name}.png", dpi=90)
    print(f"{solution.economy.name}: the worst gap is {max(path_gaps(path, exact).values()):.4%}")

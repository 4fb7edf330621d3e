"""Draws what the smoother recovered: paths with bands, and each shock's part in them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes as Panel
from matplotlib.figure import Figure
from matplotlib.patches import StepPatch

from seqspace.base.plots import GREY, PALETTE, name_panel, panel_grid, positions

# A normal variable lies within so many standard deviations nine times in ten.
_BAND = 1.645


def draw_history(
    path: pd.DataFrame, std: pd.DataFrame, data: pd.DataFrame, parts: Mapping[str, pd.DataFrame],
    dates: list[str] | None,
) -> Figure:  # fmt: skip
    """A row of two panels for each variable in `parts`, and below them the shocks."""
    shocks = list(next(iter(parts.values())).columns[1:-1])
    figure, panels = panel_grid(2 * len(parts) + len(shocks), columns=2, height=2.0)
    t = np.arange(len(path))
    for panel in panels if dates else ():
        positions(panel, dates or [])
    for panel, name in zip(
        [*panels[: 2 * len(parts) : 2], *panels[2 * len(parts) :]], [*parts, *shocks], strict=True
    ):
        mean, half = path[name].to_numpy(), _BAND * std[name].to_numpy()
        panel.fill_between(t, mean - half, mean + half, color=PALETTE[0], alpha=0.25, linewidth=0)
        panel.plot(t, mean, color=PALETTE[0], linewidth=1.1)
        if name in data:
            panel.plot(t, data[name].to_numpy(), ".", color=PALETTE[1], markersize=2.5)
        title = name if name in parts else f"shock: {name}"
        name_panel(panel, title, y="" if name in parts else "s.d.")
    for index, (name, table) in enumerate(parts.items()):
        handles = _draw_parts(panels[2 * index + 1], table.iloc[:, 1:])
        name_panel(panels[2 * index + 1], f"{name}: each shock's part")
    legend = figure.legend(
        handles, [*table.columns[1:]], loc="outside upper right", ncols=min(len(handles), 8),
        fontsize=8, frameon=False,
    )  # fmt: skip
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure


def _draw_parts(panel: Panel, parts: pd.DataFrame) -> list[StepPatch]:
    """Stacks what is positive upwards from zero, and what is negative downwards."""
    values, count = parts.to_numpy().T, parts.shape[1] - 1
    many = colormaps["tab20"](np.arange(count) % 20)
    colours = [*(PALETTE if count <= len(PALETTE) else many)][:count]
    edges, handles = np.arange(values.shape[1] + 1) - 0.5, []
    for side in (values.clip(min=0), values.clip(max=0)):
        tops = side.cumsum(0)
        handles = [
            panel.stairs(top, edges, baseline=top - own, fill=True, color=colour, linewidth=0)
            for top, own, colour in zip(tops, side, [*colours, "#c5cad3"], strict=True)
        ]
    panel.plot(values.sum(0), color="#101828", linewidth=0.7)
    panel.axhline(0, color=GREY, linewidth=0.7)
    panel.use_sticky_edges = False
    return handles

"""Draws a function of grids and labels."""

import itertools
from typing import TYPE_CHECKING, Any

from torch import Tensor

from seqspace.contract.pieces import Axes

if TYPE_CHECKING:
    import matplotlib.axes

_MOST_LABELLED_LINES = 10


def labels_of(axes: Axes) -> dict[str, list[Any]]:
    """Each axis's labels as plain numbers or strings."""
    return {n: v.tolist() if isinstance(v, Tensor) else list(v) for n, v in axes.items()}


def draw_profile(panel: "matplotlib.axes.Axes", name: str, value: Tensor, axes: Axes) -> None:
    """One line along the last axis of `value` [*cells] for each cell of the other axes."""
    *others, (along, points) = labels_of(axes).items()
    lines = value.detach().cpu().reshape(-1, len(points))
    for line, cell in zip(lines, itertools.product(*(v for _, v in others)), strict=True):
        parts = [
            f"{axis} = {label:.3g}" if isinstance(label, float) else f"{axis} = {label}"
            for (axis, _), label in zip(others, cell, strict=True)
        ]
        panel.plot(points, line, linewidth=1.2, label=", ".join(parts))
    panel.set_xlabel(along, parse_math=False)
    panel.set_title(name, parse_math=False)
    if others and len(lines) <= _MOST_LABELLED_LINES:
        for text in panel.legend(fontsize="small", frameon=False).get_texts():
            text.set_parse_math(False)

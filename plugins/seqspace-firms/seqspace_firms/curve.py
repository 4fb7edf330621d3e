"""Cubic interpolation in logs, on a grid that is evenly spaced in logs."""

import torch
from torch import Tensor


def log_cubic(x: Tensor, grid: Tensor, values: Tensor) -> tuple[Tensor, Tensor]:
    """The positive function through `values` [..., n] on `grid` [n], at `x` [..., m], and its
    elasticity there. `x` and `values` have the same leading dimensions.

    A straight line between points always errs to the same side of a convex function, and a
    marginal value adds those errors up over a firm's life. A Catmull-Rom cubic has no such bias.
    Off the grid, the function keeps the mean elasticity of the grid's nearest tenth: the last
    cell's own would feed its error back into itself.
    """
    points = len(grid)
    spacing = (grid[-1] / grid[0]).log() / (points - 1)
    logs = values.log()
    rise = logs.diff()
    reach = max(points // 10, 1)
    below, above = rise[..., :reach].mean(-1, True), rise[..., -reach:].mean(-1, True)
    first = 1.5 * rise[..., :1] - 0.5 * rise[..., 1:2]
    last = 1.5 * rise[..., -1:] - 0.5 * rise[..., -2:-1]
    tangent = torch.cat([first, (rise[..., 1:] + rise[..., :-1]) / 2, last], -1)
    cubic = tangent[..., :-1] + tangent[..., 1:] - 2 * rise
    square = rise - tangent[..., :-1] - cubic

    # Cell 0 lies below the grid and cell n above it.
    position = (x / grid[0]).log() / spacing + 1
    cell = position.nan_to_num().clamp(0, points).floor()
    t, index = position - cell, cell.long()
    zero = torch.zeros_like(below)
    a, b, c, d = (
        torch.cat(pieces, -1).gather(-1, index)
        for pieces in (
            (logs[..., :1] - below, logs),
            (below, tangent[..., :-1], above),
            (zero, square, zero),
            (zero, cubic, zero),
        )
    )
    return (a + t * (b + t * (c + t * d))).exp(), (b + t * (2 * c + 3 * t * d)) / spacing

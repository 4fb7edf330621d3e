"""Piecewise-linear functions along the last dimension. Leading dimensions broadcast."""

import torch
from torch import Tensor

from seqspace.numerics.compiled import rows, suits
from seqspace.numerics.search import count_below

# Keeps a cell of zero width from dividing by zero.
_NARROWEST = 1e-18
# Fewer points than this are not worth Numba's import.
_FEWEST_COMPILED = 4096


def locate(x: Tensor, grid: Tensor) -> tuple[Tensor, Tensor]:
    """Where `x` [..., m] lies on a rising `grid` [..., n].

    Returns each cell's lower index and the position within it, both [..., m]. The position is in
    [0, 1] on the grid, and beyond that off its ends. It is differentiable in both arguments.
    """
    if grid.dim() > 1 and grid.shape[:-1] != x.shape[:-1]:
        x, grid = _with_common_batch(x, grid)
    index = count_below(x.detach(), grid[..., 1:-1].detach())
    widths = grid.diff().clamp_min(_NARROWEST)
    return index, (x - _pick(grid, index)) / _pick(widths, index)


def interpolate(x: Tensor, grid: Tensor, values: Tensor, *, extrapolate: bool = True) -> Tensor:
    """The function through (`grid`, `values`), both [..., n], at `x` [..., m].

    Off the grid it continues the end cells' lines, or stays flat if `extrapolate` is false.
    """
    if max(x.numel(), grid.numel()) >= _FEWEST_COMPILED and suits(x, grid, values):
        from seqspace.numerics.kernels import read_lines

        batch = torch.broadcast_tensors(x[..., 0], grid[..., 0], values[..., 0])[0].shape
        found = x.new_empty(*batch, x.shape[-1])
        arrays = (rows(part, batch, 1) for part in (x, grid, values, found))
        read_lines(extrapolate, _NARROWEST, *arrays)
        return found
    index, position = locate(x, grid)
    if not extrapolate:
        position = position.clamp(0, 1)
    return torch.addcmul(_pick(values, index), position, _pick(values.diff(), index))


def _pick(values: Tensor, index: Tensor) -> Tensor:
    """`values` [..., n] at `index` [..., m]."""
    if values.shape[:-1] != index.shape[:-1]:
        values, index = _with_common_batch(values, index)
    return values.gather(-1, index)


def _with_common_batch(first: Tensor, second: Tensor) -> tuple[Tensor, Tensor]:
    # torch.broadcast_shapes would say the same, but it runs in Python and is far slower.
    batch = torch.broadcast_tensors(first[..., :1], second[..., :1])[0].shape[:-1]
    return first.expand(*batch, -1), second.expand(*batch, -1)

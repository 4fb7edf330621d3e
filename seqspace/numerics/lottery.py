"""Histograms on a grid, moved by Young's lottery."""

import numpy as np
import torch
from scipy import sparse
from scipy.sparse.linalg import splu
from torch import Tensor

from seqspace.base.errors import InputError
from seqspace.numerics.compiled import array, rows, suits
from seqspace.numerics.interpolation import locate

# Makes the balance equations solvable, and is far slower than any distribution moves.
_LEAK = 1e-11


def lottery(mass: Tensor, choice: Tensor, grid: Tensor) -> Tensor:
    """The histogram [..., n] on `grid` [n] after `mass` [..., m] moves to `choice` [..., m].

    Each mass is split between the two points around its choice, which keeps the total and the
    mean. A choice beyond the grid goes to its end.
    """
    if suits(mass, choice, grid):
        from seqspace.numerics.kernels import split_masses

        mass, choice = torch.broadcast_tensors(mass, choice)
        moved = mass.new_zeros(mass.shape[:-1] + grid.shape)
        arrays = (rows(value, mass.shape[:-1], 1) for value in (mass, choice, moved))
        split_masses(array(grid), *arrays)
        return moved
    index, position = locate(choice, grid)
    upper = mass * position.clamp(0, 1)
    index = index.expand_as(upper)
    moved = upper.new_zeros(upper.shape[:-1] + grid.shape)
    return moved.scatter_add_(-1, index, mass - upper).scatter_add_(-1, index + 1, upper)


def stationary_histogram(choice: Tensor, grid: Tensor, matrix: Tensor) -> Tensor:
    """The histogram [states, n] of mass 1 that `matrix.T @ lottery(mass, choice, grid)` keeps.

    choice: [states, n]. matrix: [states, states], with today's state in its rows.
    It is one sparse solve on the CPU, for steady states: no batch and no gradient.
    """
    index, position = locate(choice.detach().double(), grid.double())
    position = position.clamp(0, 1)
    mixing = sparse.kron(matrix.double().cpu().numpy(), sparse.identity(len(grid)))
    step = (two_point_matrix(index, 1 - position, position) @ mixing).T.tocsr()
    # Listed point by point, the system is banded and needs no pivoting.
    size = choice.numel()
    order = np.arange(size).reshape(choice.shape).T.ravel()
    system = (1 + _LEAK) * sparse.identity(size) - step[order][:, order]
    factors = splu(system.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0)
    # Inverse iteration from the first cell and from the last: both must end in the same place.
    mass = np.zeros((size, 2))
    mass[0, 0] = mass[-1, 1] = 1
    for _ in range(4):
        mass = factors.solve(mass)
        mass /= mass.sum(0)
    if np.abs(mass[:, 0] - mass[:, 1]).sum() > 1e-6:
        raise InputError(
            "the distribution has no single resting point, because some agents never reach the "
            "others' states; give them idiosyncratic risk that is not permanent"
        )
    return torch.from_numpy(mass[:, 0].reshape(len(grid), -1).T.clip(min=0).copy()).to(choice)


def two_point_matrix(index: Tensor, lower: Tensor, upper: Tensor) -> sparse.csr_matrix:
    """The square matrix over cells (state, point) whose rows hold `lower` at that state's `index`
    and `upper` at the next point. Each argument is [states, n]."""
    states, points = index.shape
    first = index.cpu() + points * torch.arange(states)[:, None]
    columns = torch.stack([first, first + 1], -1).flatten().numpy()
    entries = torch.stack([lower, upper], -1).flatten().double().cpu().numpy()
    size = states * points
    return sparse.csr_matrix((entries, columns, 2 * np.arange(size + 1)), shape=(size, size))

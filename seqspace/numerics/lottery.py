"""Histograms on a grid, moved by Young's lottery."""

import numpy as np
import torch
from scipy import sparse
from scipy.sparse.linalg import splu
from torch import Tensor

from seqspace.errors import InputError
from seqspace.numerics.interpolation import locate


def lottery(mass: Tensor, choice: Tensor, grid: Tensor) -> Tensor:
    """The histogram [..., n] on `grid` [n] after `mass` [..., m] moves to `choice` [..., m].

    Each mass is split between the two points around its choice, which keeps the total and the
    mean. A choice beyond the grid goes to its end.
    """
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
    index, position = locate(choice.detach(), grid)
    position = position.clamp(0, 1)
    mixing = sparse.kron(matrix.cpu().numpy(), sparse.identity(len(grid)))
    step = (two_point_matrix(index, 1 - position, position) @ mixing).T
    size = choice.numel()
    # The balance equations are one short of full rank, so the total replaces the last of them.
    balance = (sparse.identity(size) - step).tocsr()[:-1]
    total = np.zeros(size)
    total[-1] = 1
    try:
        mass = splu(sparse.vstack([balance, np.ones((1, size))]).tocsc()).solve(total)
    except RuntimeError:
        mass = np.full(size, np.nan)
    if not mass.min() > -1e-6:
        raise InputError(
            "the distribution has no single resting point, because some agents never reach the "
            "others' states; give them idiosyncratic risk that is not permanent"
        )
    mass = mass.clip(min=0)
    return torch.from_numpy(mass / mass.sum()).reshape(choice.shape).to(choice)


def two_point_matrix(index: Tensor, lower: Tensor, upper: Tensor) -> sparse.csr_matrix:
    """The square matrix over cells (state, point) whose rows hold `lower` at that state's `index`
    and `upper` at the next point. Each argument is [states, n]."""
    states, points = index.shape
    first = index.cpu() + points * torch.arange(states)[:, None]
    columns = torch.stack([first, first + 1], -1).flatten().numpy()
    entries = torch.stack([lower, upper], -1).flatten().double().cpu().numpy()
    size = states * points
    return sparse.csr_matrix((entries, columns, 2 * np.arange(size + 1)), shape=(size, size))

"""Markov chains that stand in for continuous processes."""

import numpy as np
import torch
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike
from torch import Tensor

from seqspace.base.errors import InputError
from seqspace.base.typed_values import as_lists, as_number

# A row that is further from 1 than this holds a slip, however many entries were rounded.
_MOST_ROUNDING = 0.005


def rouwenhorst(*, states: int, rho: float, sd: float) -> tuple[Tensor, Tensor]:
    """The values [states] and the transition matrix [states, states] of a chain with mean zero,
    autocorrelation `rho` and unconditional standard deviation `sd`, all three exact."""
    if states < 2:
        raise InputError(f"a Rouwenhorst chain needs at least 2 states, not {states}")
    if not abs(rho) < 1:
        raise InputError(f"a chain's autocorrelation must be in (-1, 1), not {rho:g}")
    # The state counts how many of `switches` independent two-state chains are on.
    switches, stay = states - 1, (1 + rho) / 2

    def count_on(number: int, chance: float) -> np.ndarray:
        return polynomial.polypow([1 - chance, chance], number, maxpower=number)

    rows = [
        np.convolve(count_on(on, stay), count_on(switches - on, 1 - stay)) for on in range(states)
    ]
    values = torch.linspace(-1, 1, states, dtype=torch.float64) * sd * switches**0.5
    return values, torch.from_numpy(np.stack(rows))


def transition_matrix(rows: ArrayLike, name: str) -> Tensor:
    """`rows` as a float64 matrix [n, n], or an `InputError` if it is no transition matrix.

    They may be lists, an array, a tensor or a DataFrame. A row that misses 1 by no more than
    rounding to three or more decimals explains is rescaled to sum to exactly 1.
    """
    table = as_lists(rows)
    table = [as_lists(row) for row in table] if isinstance(table, list | tuple) else []
    if not table or any(not isinstance(r, list | tuple) or len(r) != len(table) for r in table):
        raise InputError(f"{name} must be square: one row and one column per state")
    entries = [[as_number(as_lists(entry)) for entry in row] for row in table]
    for index, row in enumerate(entries):
        if None in row:
            entry = table[index][row.index(None)]
            raise InputError(f"row {index} of {name} holds {entry!r}, which is no probability")
    matrix = torch.from_numpy(np.array(entries, dtype=np.float64))
    if (matrix < 0).any():
        raise InputError(f"{name} holds a negative probability")
    for index, total in enumerate(matrix.sum(-1).tolist()):
        if not _sums_to_one(matrix[index]):
            transposed = all(map(_sums_to_one, matrix.T))
            fix = "its columns do, so transpose it" if transposed else "correct it, or add decimals"
            raise InputError(
                f"row {index} of {name} sums to {total:g}; each row must sum to 1: {fix}"
            )
    return matrix / matrix.sum(-1, keepdim=True)


def _sums_to_one(row: Tensor) -> bool:
    """Whether it does, up to half a unit of the last typed decimal in each entry."""
    typed = (d for d in (3, 4, 5) if (row - row.round(decimals=d)).abs().max() < 1e-7)
    rounding = min(len(row) * 0.5 * 10.0 ** -next(typed, 6), _MOST_ROUNDING)
    return abs(float(row.sum()) - 1) <= max(1e-5, rounding + 1e-7)


def ergodic_distribution(matrix: Tensor) -> Tensor:
    """The stationary distribution [n] of a transition matrix [n, n]."""
    system = matrix.T - torch.eye(len(matrix)).to(matrix) + 1
    return torch.linalg.solve(system, torch.ones_like(matrix[0])).clamp_min(0)

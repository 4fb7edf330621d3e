"""Households' rule and histogram when prices never change. Functions are [rows, points]."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import torch
from scipy import sparse
from scipy.sparse.linalg import splu
from torch import Tensor

from seqspace.base.errors import InputError
from seqspace.numerics.interpolation import locate

Step = Callable[[Tensor], Mapping[str, Tensor]]

_NUDGE, _EXACT, _NEAR = 1e-7, 1e-13, 1e-4
_ROUNDS, _PLAIN_STEPS = 300, 8
# Makes the balance equations solvable, and is far slower than any distribution moves.
LEAK = 1e-11
_SIDES = torch.arange(2, device="cpu")[:, None, None]


class Rest(NamedTuple):
    """`histogram` is over the rows and the assets with which households end a period."""

    rule: Tensor
    histogram: Tensor


class Stationary:
    """Solves the problem at one set of prices after another, each from the answer before."""

    def __init__(self, grid: Tensor, gamma: float, shares: Tensor) -> None:
        self.grid, self.gamma, self.shares = grid, gamma, shares
        self.latest: Rest | None = None
        self.factors: Any = None

    def solve(self, step: Step, beta: Tensor, matrix: Tensor, limit: Tensor | None) -> Rest:
        planned = self._rule(step, beta * matrix, limit)
        self.latest = Rest(planned, self._histogram(step(planned)["a"], matrix))
        return self.latest

    def _rule(self, step: Step, discount: Tensor, limit: Tensor | None) -> Tensor:
        def back(planned: Tensor) -> tuple[Tensor, Mapping[str, Tensor]]:
            choices = step(planned)
            require_consumption(choices["c"], self.grid, limit)
            return (discount @ choices["marginal"]) ** (-1 / self.gamma), choices

        if self.latest is None:
            planned = (1 + self.grid - self.grid[0]).expand(len(discount), -1)
        else:
            planned = self.latest.rule
        plain, before = self.latest is None, torch.inf
        for _ in range(_ROUNDS):
            # Plain steps always make progress, and bring Newton's method within its reach.
            for _ in range(_PLAIN_STEPS * plain):
                planned = back(planned)[0]
            target, choices = back(planned)
            gap = float((target / planned - 1).abs().max())
            if gap < _EXACT or before / 2 < gap < 20 * _EXACT:
                return target
            if not gap < torch.inf:
                break
            if self.factors is None or gap > min(_NEAR, before / 20):
                self.factors = self._slopes(step, planned, target, choices, discount)
            trial = target
            if self.factors is not None:
                move = self.factors.solve((target - planned).T.flatten().numpy(), trans="T")
                trial = planned + torch.from_numpy(move).view(-1, len(planned)).T
            sound = bool((trial > 0).all() and (trial.diff() > 0).all())
            planned, plain, before = trial if sound else target, not sound or gap > before, gap
        raise InputError("households put off consumption for ever at these prices; lower beta")

    def _slopes(
        self, step: Step, planned: Tensor, target: Tensor, choices: Mapping[str, Tensor],
        discount: Tensor,
    ) -> Any:  # fmt: skip
        """The factors that give a Newton step.

        A cell's choice depends on the rule only at the two points around it. One is even and one
        odd, so two nudges give every slope, whatever the step is.
        """
        parity = torch.arange(len(self.grid)) % 2 == _SIDES
        nudged = step(planned * (1 + _NUDGE * parity.double()))["marginal"]
        around = locate(choices["a"], self.grid)[0] + _SIDES
        rises = (choices["marginal"] - nudged).gather(0, around % 2)
        slopes = rises / (_NUDGE * planned.expand(2, -1, -1).gather(2, around))
        own = (target ** (1 + self.gamma) / self.gamma).T[..., None]
        try:
            return _factorised(own * discount, slopes, around, diagonal=1)
        except RuntimeError:
            return None

    def _histogram(self, saving: Tensor, matrix: Tensor) -> Tensor:
        index, position = locate(saving, self.grid)
        odds = torch.stack([1 - position, position]).clamp(0, 1)
        factors = _factorised(matrix[None], odds, index + _SIDES, diagonal=1 + LEAK)
        return resting_mass(factors, self.shares, len(matrix))


def require_impatience(beta: Tensor, r: Tensor) -> None:
    if (patience := float((beta * (1 + r)).max())) >= 1:
        raise InputError(
            f"households save without limit, since beta (1 + r) is {patience:.6g}; lower "
            "beta in the calibration, or start from a lower r in guess()"
        )


def require_consumption(c: Tensor, grid: Tensor, limit: Tensor | None) -> None:
    starving = ~(c > 0)
    if not starving.any():
        return
    if limit is None or (starving & (grid >= limit)).any():
        raise InputError(
            "the poorest households cannot pay for any consumption; raise their income, or "
            "tighten the borrowing limit"
        )
    raise InputError(
        f"households' grid starts at {float(grid[0]):g}, too far below their limit to "
        f"repay the gap in one period; raise bottom to the limit, {float(limit.min()):g}"
    )


def resting_mass(factors: Any, shares: Tensor, rows: int) -> Tensor:
    """The histogram [rows, cells], from the factors of its balance equations, cell by cell."""
    # Inverse iteration from the first cell and from the last: both must end in one place.
    mass = np.zeros((factors.shape[0] // rows, len(shares), rows // len(shares), 2))
    mass[0, :, 0, 0] = mass[-1, :, -1, 1] = 1
    for _ in range(3):
        mass = factors.solve(mass.reshape(-1, 2)).reshape(mass.shape)
        mass /= mass.sum((0, 2), keepdims=True)
    if not np.abs(mass[..., 0] - mass[..., 1]).sum() < 1e-6:
        raise InputError(
            "wealth has no single stationary distribution, because some households never "
            "reach the others' states; give them income risk, and make lasting gaps `types`"
        )
    by_type = torch.from_numpy(mass[..., 0]).clamp_min(0) * shares[:, None]
    return by_type.flatten(1).T.contiguous()


def _factorised(mixing: Tensor, weights: Tensor, around: Tensor, *, diagonal: float) -> Any:
    """The LU factors of (diagonal · I − M)ᵀ. Listed point by point, it is banded.

    M leads from (row, point) to (next row, around[side, next row, point]), with the entry
    mixing[point, row, next row] · weights[side, next row, point].
    """
    _, rows, points = weights.shape
    size = rows * points
    entries = -mixing.numpy()[:, :, None] * weights.numpy().transpose(2, 0, 1)[:, None]
    cells = (around.numpy() * rows + np.arange(rows)[:, None]).transpose(2, 0, 1)[:, None]
    entries = np.column_stack([entries.reshape(size, -1), np.full(size, diagonal)])
    cells = np.column_stack([cells.repeat(rows, 1).reshape(size, -1), np.arange(size)])
    starts = entries.shape[1] * np.arange(size + 1)
    system = sparse.csc_matrix((entries.ravel(), cells.ravel(), starts), shape=(size, size))
    system.eliminate_zeros()
    return splu(system, permc_spec="NATURAL", diag_pivot_thresh=0)

"""The rule and the histogram over two assets when prices never change.

Newton's method would need the factors of a system with two grids' bandwidth at each step, so the
rule is iterated, and the iteration is extrapolated from its last steps:

Walker and Ni (2011), "Anderson acceleration for fixed-point iterations", SIAM J. Numerical
Analysis 49.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from scipy import sparse
from scipy.sparse.linalg import splu
from torch import Tensor

from seqspace.households.stationary import LEAK, Rest, resting_mass

Map = Callable[[np.ndarray], np.ndarray]

_MEMORY, _RIDGE = 12, 1e-12
# Further off than the first, kinks still move and steps are plain. The others are near rounding.
_NEAR, _EXACT_RULE, _EXACT_MASS = 1e-2, 1e-13, 1e-15
# Answers bend about this fast in β (1 + r), which lies within a hundredth of 1.
_NEIGHBOURS, _CURVATURE = 12, 100.0
_MOST_STEPS, _MOST_TO_HALVE, _MOST_WITH_OLD_FACTORS = 10_000, 500, 25


def _fixed_point(step: Map, x: np.ndarray, exact: float, most: int) -> np.ndarray | None:
    """A flat x that `step` moves by less than `exact`, or None if it stalls or takes `most` steps."""
    moves, changes = np.empty((2, _MEMORY, len(x)))
    gram, count, before, best = np.zeros((_MEMORY, _MEMORY)), 0, None, np.inf
    milestone, deadline = np.inf, most
    for steps in range(most):
        image = step(x)
        gap = image - x
        size = np.abs(gap).max()
        if size < milestone / 2:
            milestone, deadline = size, steps + _MOST_TO_HALVE
        if size < exact or best < size < 10 * exact:
            return image
        if before is not None and count and not size < max(10 * best, _NEAR):
            x, before, count, best = before[0], None, 0, np.inf  # The extrapolation went astray.
            continue
        if not size < np.inf or steps > deadline:
            return None
        x, best = image, min(size, best)
        if before is not None and size < _NEAR:
            slot, count = count % _MEMORY, count + 1
            used = min(count, _MEMORY)
            scale = 1 / (np.linalg.norm(gap - before[1]) + 1e-300)
            moves[slot], changes[slot] = scale * (image - before[0]), scale * (gap - before[1])
            gram[slot, :used] = gram[:used, slot] = changes[:used] @ changes[slot]
            mix = np.linalg.solve(gram[:used, :used] + _RIDGE * np.eye(used), changes[:used] @ gap)
            x = image - mix @ moves[:used]
        before = image, gap
    return None


def resting_rule(back: Callable[[Tensor], Tensor], start: Tensor) -> Tensor | None:
    """The positive rule that `back` keeps, or None if there is none to be found."""

    def step(logs: np.ndarray) -> np.ndarray:
        return back(torch.from_numpy(logs).exp().view(start.shape)).log().flatten().numpy()

    with np.errstate(invalid="ignore"):
        logs = _fixed_point(step, start.log().flatten().numpy(), _EXACT_RULE, _MOST_STEPS)
    return None if logs is None else torch.from_numpy(logs).exp().view(start.shape)


class Neighbours:
    """The answers at the last few inputs, which predict the next one's to first order.

    The search for a steady state nudges each of its many unknowns, but those reach households
    through a few prices. So most answers are known all but exactly before they are sought.
    """

    def __init__(self) -> None:
        self.inputs: list[Tensor] = []
        self.answers: list[Rest] = []

    def add(self, inputs: Tensor, answer: Rest) -> None:
        self.inputs = [*self.inputs, inputs][-_NEIGHBOURS:]
        self.answers = [*self.answers, answer][-_NEIGHBOURS:]

    def predict(self, inputs: Tensor) -> Rest:
        """The mix, with weights that sum to 1, whose inputs are nearest to `inputs` [count]. Each
        answer's weight is penalised by the error that its curvature would bring."""
        gaps = torch.stack(self.inputs) - inputs
        distance = gaps.norm(dim=1)
        nearest = int(distance.argmin())
        errors = _CURVATURE * distance**2 + _EXACT_RULE
        system = torch.cat([(gaps - gaps[nearest]).T, errors.diag()])
        wanted = torch.cat([-gaps[nearest], 0 * errors])
        weights = torch.linalg.lstsq(system, wanted[:, None], driver="gels").solution[:, 0]
        rules, masses = (torch.stack(part, -1) for part in zip(*self.answers, strict=True))
        rule, mass = self.answers[nearest]
        rule = rule * ((rules / rule[..., None]).log() @ weights).exp()
        return Rest(rule, mass + (masses - mass[..., None]) @ weights)


class Balance:
    """Finds one histogram [rows, cells] after another. Factors are dear, and those at nearby
    prices correct a start in a few steps."""

    def __init__(self, shares: Tensor) -> None:
        self.shares = shares
        self.factors: Any = None

    def solve(
        self, advance: Callable[[Tensor], Tensor], start: Tensor | None, matrix: Tensor,
        corners: Callable[[], tuple[Tensor, Tensor]],
    ) -> Tensor:  # fmt: skip
        """advance: moves a histogram on by a period. matrix [rows, rows]: income's part of that.
        corners: gives the cells [rows, 4, cells] that each cell's lottery leads to, and their odds.
        """
        found = None if start is None else self._corrected(advance, start)
        if found is None:
            self.factors = None  # Frees their memory.
            self.factors = _factorised(matrix, *corners())
            found = self.factored = resting_mass(self.factors, self.shares, len(matrix))
        return found

    def _corrected(self, advance: Callable[[Tensor], Tensor], start: Tensor) -> Tensor | None:
        shape, types = start.shape, len(self.shares)
        still = self.factored.view(types, -1) / self.shares[:, None]

        def step(flat: np.ndarray) -> np.ndarray:
            mass = torch.from_numpy(flat).view(shape)
            solved = self.factors.solve((advance(mass) - mass).T.flatten().numpy())
            change = torch.from_numpy(solved).view(shape[::-1]).T.reshape(types, -1)
            # The factors magnify rounding along the histogram that they keep.
            return flat + (change - still * change.sum(1, keepdim=True)).flatten().numpy()

        found = _fixed_point(step, start.flatten().numpy(), _EXACT_MASS, _MOST_WITH_OLD_FACTORS)
        return None if found is None else torch.from_numpy(found).view(shape).clamp_min(0)


def _factorised(matrix: Tensor, cells: Tensor, odds: Tensor) -> Any:
    """The LU factors of the balance equations, listed cell by cell."""
    rows, _, count = cells.shape
    size, own = rows * count, torch.arange(rows)[:, None, None]
    origins = (torch.arange(count) * rows + own).expand_as(cells)
    places = [(cells * rows + own).flatten().numpy(), origins.flatten().numpy()]
    saving = sparse.csc_matrix((odds.flatten().numpy(), places), shape=(size, size))
    mixing = sparse.kron(sparse.identity(count), matrix.T.numpy())
    system = sparse.csc_matrix((1 + LEAK) * sparse.identity(size) - saving @ mixing)
    system.eliminate_zeros()
    return splu(system, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)

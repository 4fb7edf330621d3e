"""Brings a few dear and slightly noisy gaps to zero, in the sense of least squares.

Gauss-Newton steps, halved until they gain. The slopes come from differences, and between those from
Broyden's (1965) update, J += (Δgaps − J Δx) Δxᵀ / Δxᵀ Δx. Directions that the gaps barely see are
left alone, since their slopes are mostly noise.
"""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

T = TypeVar("T")

# With x in units of its own size, a direction is unseen if 10% along it moves the gaps by 0.1%.
UNSEEN = 0.01
_MOST_STEPS, _HALVINGS, _LONGEST = 30, 4, 0.5
# Slopes are taken afresh after a step that leaves the first share of the gaps. The search ends when
# fresh ones promise, or bring, no more than the second.
_STALE, _NO_GAIN = 0.6, 0.98


class Trial(NamedTuple, Generic[T]):
    """x [parameters], gaps [targets], and whatever gave them."""

    x: np.ndarray
    gaps: np.ndarray
    source: T

    @property
    def size(self) -> float:
        return float(np.linalg.norm(self.gaps))


class Slopes(NamedTuple):
    """matrix [targets, parameters], for a move of one `unit` [parameters]."""

    matrix: np.ndarray
    unit: np.ndarray

    def unseen(self) -> np.ndarray:
        """How far [parameters], from 0 to 1, each one lies in directions that no gap sees."""
        _, sizes, directions = np.linalg.svd(self.matrix)
        return np.linalg.norm(directions[(sizes > UNSEEN).sum() :], axis=0)

    def step(self, gaps: np.ndarray) -> np.ndarray:
        """[parameters], in units."""
        left, sizes, directions = np.linalg.svd(self.matrix, full_matrices=False)
        seen = sizes > UNSEEN
        step = -(gaps @ left[:, seen] / sizes[seen]) @ directions[seen]
        return step / max(np.abs(step).max() / _LONGEST, 1)


def matched(
    best: Trial[T],
    tried: Callable[[Trial[T], np.ndarray], Trial[T] | None],
    slopes_at: Callable[[Trial[T]], Slopes],
    tolerance: float,
) -> tuple[Trial[T], Slopes]:
    """From a first trial to the best. `tried` goes from a trial to another x, or gives None."""
    slopes, fresh = slopes_at(best), True
    for _ in range(_MOST_STEPS):
        if np.abs(best.gaps).max() <= tolerance:
            break
        step, before = slopes.step(best.gaps), best
        promising = np.linalg.norm(best.gaps + slopes.matrix @ step) < _NO_GAIN * best.size
        for _ in range((_HALVINGS if fresh else 1) * promising):
            trial = tried(best, best.x + step * slopes.unit)
            if trial is not None and trial.size < best.size:
                surprise = trial.gaps - best.gaps - slopes.matrix @ step
                slopes = Slopes(
                    slopes.matrix + np.outer(surprise, step) / (step @ step), slopes.unit
                )
                best = trial
                break
            step = step / 2
        if fresh and best.size > _NO_GAIN * before.size:
            break
        fresh = best.size > _STALE * before.size and np.abs(best.gaps).max() > tolerance
        slopes = slopes_at(best) if fresh else slopes
    return best, slopes

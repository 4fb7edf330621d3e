"""The scale on which each condition of a steady state is judged.

An error of 1e-12 is no solution if the condition's terms are 1e-12, as marginal utility may be.
"""

from collections.abc import Callable

import numpy as np

AT_REST = 1e-8
_STEP, _DIRECTIONS = 1e-7, 3
# A condition whose slopes lie between these keeps its own units. The first is far enough below 1
# that a condition which is only rounding, such as a redundant one, still passes.
_TINY, _HUGE = 1e-3, 1e4


def own_scales(gaps: Callable[[np.ndarray], np.ndarray | None], point: np.ndarray) -> np.ndarray:
    """What to divide `gaps` [conditions] by, from how they move near `point`."""
    draws = np.random.RandomState(0).randn(_DIRECTIONS, len(point))
    moved = [gaps(point + _STEP * draw * np.abs(point).clip(1)) for draw in draws]
    here = gaps(point)
    assert here is not None
    changes = [np.abs(other - here) for other in moved if other is not None]
    slopes = np.nan_to_num(np.max([0 * here, *changes], 0), posinf=0.0) / _STEP
    return np.where(slopes > 0, np.clip(1, slopes / _HUGE, slopes / _TINY), 1.0)

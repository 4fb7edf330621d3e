"""Roots of systems that may be singular, badly scaled, or undefined away from the guess."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

System = Callable[[np.ndarray], np.ndarray]
_STEPS = 60


def newton(
    errors: System, slopes: System, start: np.ndarray, least: np.ndarray | float = 1.0
) -> np.ndarray:
    """Damped Newton steps, each the shortest that serves, so that a free level keeps its guess.

    An unknown is measured in units of its own size, or of `least` where it is smaller than that.
    """
    point, error = start, errors(start)
    with np.errstate(all="ignore"):
        for _ in range(_STEPS):
            jacobian = slopes(point)
            if not (np.isfinite(jacobian).all() and np.isfinite(error).all() and error.any()):
                break
            units = np.maximum(np.abs(point), least)
            rows = np.abs(jacobian * units).max(1, initial=0.0)
            rows[~(rows > 1e-300)] = 1.0
            scaled, wanted = jacobian * units / rows[:, None], -error / rows
            if not (np.isfinite(scaled).all() and np.isfinite(wanted).all()):
                break
            if np.abs(wanted).max() < 1e-16:
                break
            step = units * np.linalg.lstsq(scaled, wanted, rcond=1e-13)[0]
            for length in 0.4 ** np.arange(15):
                trial = errors(point + length * step)
                if np.linalg.norm(trial / rows) < np.linalg.norm(wanted):
                    point, error = point + length * step, trial
                    break
            else:
                break
            if np.abs(step / units).max() < 1e-13:
                break
    return point


def trust_region(errors: System, slopes: System, start: np.ndarray) -> np.ndarray:
    """Slower than `newton`, and surer from a poor guess."""
    try:
        with np.errstate(all="ignore"):
            found = optimize.least_squares(errors, start, slopes, gtol=None, max_nfev=200).x
    except (ValueError, np.linalg.LinAlgError):
        return start
    return newton(errors, slopes, found)


def differenced(errors: System) -> System:
    """The slopes of `errors`, by forward differences."""

    def slopes(point: np.ndarray) -> np.ndarray:
        sizes, here = 1e-7 * np.maximum(np.abs(point), 1e-2), errors(point)
        return np.stack([errors(point + step) - here for step in np.diag(sizes)], 1) / sizes

    return slopes


def rank(slopes: np.ndarray, tolerance: float = 1e-9) -> int:
    """How many of the equations [equations, unknowns] are independent, whatever their sizes."""
    slopes = np.nan_to_num(slopes, posinf=0.0, neginf=0.0)
    sizes = np.abs(slopes).max(1, keepdims=True)
    return int(np.linalg.matrix_rank(slopes / np.where(sizes > 0, sizes, 1), tol=tolerance))

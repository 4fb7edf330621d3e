"""The stable solution of a linear system, and Blanchard and Kahn's count of its roots."""

import warnings
from typing import NamedTuple

import numpy as np


class Saddle(NamedTuple):
    """rule [outputs, states], or None if there is none. stable: the fewest and the most roots
    that may count as stable, since one on the unit circle decides nothing."""

    rule: np.ndarray | None
    stable: tuple[int, int]


def is_singular(today: np.ndarray, tomorrow: np.ndarray) -> bool:
    """Whether the system leaves something open at every root, as it does a portfolio."""
    pencil = today - (0.6 + 0.7j) * tomorrow
    for axis in (1, 0):
        size = np.abs(pencil).max(axis, keepdims=True)
        if size.min() < 1e-9:
            return True
        pencil = pencil / size
    return bool(np.linalg.cond(pencil) > 1e9)


def saddle_path(today: np.ndarray, tomorrow: np.ndarray, states: int, margin: float) -> Saddle:
    """Solve `tomorrow @ x′ = today @ x`, where x is the state and then the outputs, by QZ."""
    from scipy.linalg import LinAlgWarning, ordqz

    def smallest(above: np.ndarray, below: np.ndarray) -> np.ndarray:
        roots = np.abs(above) / np.maximum(np.abs(below), 1e-300)
        return roots <= np.sort(roots)[states - 1] * (1 + 1e-9) + 1e-12

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", LinAlgWarning)
        try:
            _, _, above, below, _, vectors = ordqz(today, tomorrow, sort=smallest)
        except ValueError:
            return Saddle(None, (states, states))
    fewest, most = (
        int((np.abs(above) < (1 + gap) * np.abs(below)).sum()) for gap in (-margin, margin)
    )
    corner = vectors[:states, :states]
    if not fewest <= states <= most or np.linalg.cond(corner) > 1e12:
        return Saddle(None, (fewest, most))
    return Saddle(np.linalg.solve(corner.T, vectors[states:, :states].T).T, (fewest, most))


def miscount(stable: tuple[int, int], states: int, hidden: int) -> str | None:
    """What is wrong with the count of stable roots. `hidden` of the states are the core's own."""
    fewest, most = stable
    if most < states:
        return (
            f"no stable solution lies near the steady state (stable roots: {most - hidden}, "
            f"numbers in the state: {states - hidden}); check the calibration, and the signs and "
            "the timing of the equations"
        )
    if fewest > states:
        return (
            f"many solutions lie near the steady state (stable roots: {fewest - hidden}, numbers "
            f"in the state: {states - hidden}), and training would pick one by chance; check the "
            "calibration, and the signs and the timing of the equations"
        )
    return None

"""Solves lag + now X + lead X² = 0 by cyclic reduction (Bini and Meini, 1996).

Each round takes out every other period, so the error is squared. It needs only products and LU
factors, which for a large model are many times quicker than QZ.
"""

import numpy as np

_ROUNDS = 40


def solvents(
    lag: np.ndarray, now: np.ndarray, lead: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """The X that has the smaller half of the roots, and a matrix whose eigenvalues are the
    inverses of the others. None if the two halves cannot be told apart."""
    before, middle, after, first = lag, now, lead, now
    try:
        for _ in range(_ROUNDS):
            back, forth = np.split(np.linalg.solve(middle, np.hstack([before, after])), 2, 1)
            change = after @ back
            first, middle = first - change, middle - change - before @ forth
            before, after = -before @ back, -after @ forth
            if not np.abs(change).max() > 1e-15:
                break
            # Only their product matters, and either alone may overflow.
            sizes = np.abs(before).max(), np.abs(after).max()
            balance = np.sqrt(sizes[0] / sizes[1]) if all(sizes) else 1.0
            before, after = before / balance, after * balance
        rule, inverse = np.split(-np.linalg.solve(first, np.hstack([lag, lead])), 2, 1)
    except np.linalg.LinAlgError:
        return None
    error = np.abs(lag + (now + lead @ rule) @ rule).max()
    return (rule, inverse) if error < 1e-9 * max(np.abs(rule).max(), 1) else None

"""How `olg` is trained unless a config says otherwise."""

import math
from typing import Any

import numpy as np

from seqspace import InputError
from seqspace_olg.calibration import Calibration
from seqspace_olg.stability import is_explosive

FILTERS = 12


def default_recipe(c: Calibration) -> dict[str, Any]:
    """Settings in the layout of a config."""
    training = {"batch_size": 128, "pool_batches": 4, "nodes": 2}
    try:
        explosive = is_explosive(c)
    except InputError:  # Solving will say why; the config can still be shown and edited.
        explosive = False
    if explosive:
        # A history rich enough to hold the growing cycle would follow it, and diverge.
        return {
            "history": {"filters": 2, "poles": [0.6], "product_features": 0},
            "network": {"width": 64},
            "training": training,
            "trainer": {"max_steps": 2000},
        }
    return {
        "history": {"filters": FILTERS, "poles": _poles(c), "product_features": 0},
        "network": {"width": 96},
        # The largest errors are in rare booms and long disasters, when the young start to save.
        "training": training | {"spread": 1.3, "regime_mixing": 0.1},
        "trainer": {"max_steps": 5000},
    }


def _poles(c: Calibration) -> list[float]:
    """From the rate at which capital wears out and cohorts are replaced, to four times as fast.

    Slower poles would blur the recent shocks, whose effects are the least linear.
    """
    slowest = min(0.7 * (1 - c.alpha) * c.delta + 3 / c.cohorts, 0.4)
    gaps = np.geomspace(4 * slowest, slowest, FILTERS - 1).clip(max=1)
    return (1 - gaps).round(4).tolist()


def risk(c: Calibration) -> float:
    """Roughly the standard deviation that the shocks give to log income and wealth."""
    productivity = c.sigma / math.sqrt(1 - c.rho**2)
    log_D = math.hypot(c.disaster_mu, c.disaster_sigma) / math.sqrt(1 - c.disaster_rho**2)
    depreciation = c.delta * math.tanh(log_D / 2) * float(c.regime().ergodic.prod().sqrt())
    # Without shocks, adjustment costs still move the economy away from its anchor.
    return min(max(math.hypot(productivity, 3 * depreciation), 0.02), 0.15)

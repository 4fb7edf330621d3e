"""The default recipe."""

import math
from typing import Any

import numpy as np

from seqspace_firms.parameters import Calibration


def default_recipe(c: Calibration) -> dict[str, Any]:
    return {
        # Few filters learn faster here than many, and products of them only slow it down.
        "history": {"memory": memory(c), "filters": 7, "product_features": 0},
        "network": {"width": 64},
        "optimizer": {"learning_rate": 1.2e-2, "momentum": 0.0},
        "training": {"batch_size": 24, "pool_batches": 4, "nodes": 2, "spread": 1.2},
        "trainer": {"max_steps": 5000},
    }


def memory(c: Calibration) -> int:
    """The years after which prices have forgotten a shock, to about 0.1%.

    It follows capital and the shocks. The spread of wealth moves more slowly but barely moves
    prices, and filters slow enough to follow it cost more accuracy than they bring.
    """
    discount = c.survival * c.beta
    user_cost = 1 / discount - 1 + c.delta
    # Households' wish for smooth consumption slows capital down as an adjustment cost does.
    friction = (c.adjust_up + c.adjust_down) / 2 + c.gamma * c.alpha / user_cost
    middle = 1 + discount + discount * user_cost * (1 - c.alpha) / friction
    capital = (middle - math.sqrt(middle**2 - 4 * discount)) / (2 * discount)
    z = float(sorted(abs(np.linalg.eigvals(c.z_matrix)))[-2])
    regime = abs(c.stay_calm + c.stay_uncertain - 1)
    gap = min((1 - capital) / 2, (1 - z) / 2, (1 - abs(c.rho)) / 2, (1 - regime) / 2)
    return math.ceil(7 / max(gap, 2e-3))

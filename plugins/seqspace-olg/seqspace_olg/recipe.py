"""How the forms of `policies` are trained, unless a config says otherwise."""

import math
from typing import Any

from seqspace import InputError
from seqspace_olg.calibration import Calibration
from seqspace_olg.stability import is_explosive

_LEAST_COST, _FEW_COHORTS = 0.02, 4
# The settings below that follow the calibration.
ADAPTIVE = (
    "history.filters",
    "history.slowest_pole",
    "history.product_features",
    "network.sees",
    "network.linear",
    "network.width",
    "training.batch_size",
    "training.pool_batches",
    "training.nodes",
    "training.spread",
    "training.regime_mixing",
    "optimizer.learning_rate",
    "optimizer.warmup_steps",
    "optimizer.refresh",
    "optimizer.momentum",
    "trainer.max_steps",
)


def default_recipe(c: Calibration) -> dict[str, Any]:
    """Settings in the layout of a config."""
    # The filters forget as fast as capital wears out and cohorts are replaced. Slower ones would
    # blur the recent shocks, whose effects are the least linear.
    forgetting = min(0.7 * (1 - c.alpha) * c.delta + 3 / c.cohorts, 0.4)
    history = {"filters": 12, "slowest_pole": round(1 - forgetting, 4), "product_features": 0}
    # The largest errors are in rare booms and long disasters, when the young start to save.
    tails, steps = {"spread": 1.3, "regime_mixing": 0.1}, 1300
    optimizer = {"learning_rate": 7e-3, "warmup_steps": 20, "refresh": 10, "momentum": 0.9}
    if explosive(c):
        # A history rich enough to hold the growing cycle would follow it, and diverge.
        history["filters"], tails, optimizer, steps = 2, {}, {}, 1500
    return {
        "history": history,
        # The heads' form already steadies the state, and their scales suppose no linear rule.
        "network": {"sees": "shocks", "linear": False, "width": 96},
        "optimizer": optimizer,
        "training": {"batch_size": 128, "pool_batches": 4, "nodes": 2, **tails},
        "trainer": {"max_steps": steps},
    }


def needs_a_rule(c: Calibration) -> bool:
    """Whether exact choices would not settle, so that a stiff rule must stand in for them.

    Expectations that came true would follow an explosive cycle. And if capital costs next to
    nothing to adjust, the slightest error swaps the whole portfolios of many like cohorts.
    """
    swapping = c.bond_supply > 0 and c.adjustment_cost < _LEAST_COST and c.cohorts > _FEW_COHORTS
    return swapping or explosive(c)


def explosive(c: Calibration) -> bool:
    try:
        return is_explosive(c)
    except InputError:  # Solving will say why; the config can still be shown and edited.
        return False


def risk(c: Calibration) -> float:
    """Roughly the standard deviation that the shocks give to log income and wealth."""
    productivity = c.sigma / math.sqrt(1 - c.rho**2)
    log_D = math.hypot(c.disaster_mu, c.disaster_sigma) / math.sqrt(1 - c.disaster_rho**2)
    depreciation = c.delta * math.tanh(log_D / 2) * float(c.regime().ergodic.prod().sqrt())
    # Without shocks, adjustment costs still move the economy away from its anchor.
    return min(max(math.hypot(productivity, 3 * depreciation), 0.02), 0.15)

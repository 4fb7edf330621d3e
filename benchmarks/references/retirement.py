"""`retirement` against brute-force maximisation on a very fine grid."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import brentq

from benchmarks.references.retirement_brute_force import Households
from seqspace import Economy
from seqspace.contract.evaluation import steady_period

POINTS = 100_000


def households_at(calibration: Mapping[str, Any], ratio: float, top: float) -> Households:
    """Households at the prices that go with `ratio` = K / L and mean depreciation."""
    ergodic = np.linalg.matrix_power(np.array(calibration["regime_matrix"]), 10_000)[0]
    delta = calibration["delta"] * ergodic @ calibration["delta_factors"]
    alpha = calibration["alpha"]
    w, R = (1 - alpha) * ratio**alpha, 1 - delta + alpha * ratio ** (alpha - 1)
    return Households(calibration, w, R, top, POINTS)


def steady_gaps(economy: Economy) -> dict[str, float]:
    """How far the economy's steady state is from the one that brute force finds by itself."""
    calibration, top = economy.calibration.to_dict(), economy.options.to_dict()["top"]
    now = steady_period(economy, 1)
    solved: dict[float, tuple[Households, dict[str, float]]] = {}

    def excess(ratio: float) -> float:
        households = households_at(calibration, ratio, top)
        solved[ratio] = households, (supply := households.supply())
        return supply["K"] / supply["L"] / ratio - 1

    near = float(now.K / now.L)
    households, supply = solved[brentq(excess, 0.97 * near, 1.03 * near, rtol=2e-6)]
    ours = economy.profiles(now)
    exact = households.consumption(np.asarray(ours["consumption"].axes["k"]))
    error = np.abs(ours["consumption"].value[0].numpy() / exact - 1)

    mass, work, chooser = now.histogram[0].numpy(), now.work[0].numpy(), households.chooser
    mass = np.insert(mass, chooser, mass[chooser] * work, axis=0)
    mass[chooser + 1] *= 1 - work
    return {
        "consumption_brute_force": float((mass * error).sum()),
        **{f"steady_{name}": abs(float(now[name]) / value - 1) for name, value in supply.items()},
    }

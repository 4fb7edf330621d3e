"""The `sequence-jacobian` package's own example of `two-asset`, with as many points."""

from typing import Any

import numpy as np

HORIZON, PERIODS, NAMES = 300, 40, ("Y", "C", "I", "r")


def package_responses(economy: Any) -> dict[str, dict[str, np.ndarray]]:
    """By shock and variable, in levels, to one standard deviation."""
    from sequence_jacobian.examples.two_asset import dag

    c, o = economy.calibration, economy.options
    resting, small, model, unknowns, targets, inputs = dag()
    grids = {"nB": o.points, "nA": o.illiquid_points, "nK": o.points}
    given = {name: small[name] for name in resting.inputs | model.inputs} | grids
    found = resting.solve_steady_state(
        given, {"beta": 0.976, "chi1": 6.5}, {"asset_mkt": 0.0, "B": "Bh"}, solver="broyden_custom"
    )
    steady = model.steady_state(found)
    slopes = model.solve_jacobian(steady, unknowns, targets, inputs, T=HORIZON)
    shocks = {
        "monetary": ("rstar", c.sigma_m, c.rho_m),
        "tfp": ("Z", c.sigma_z * steady["Z"], c.rho_z),
        "spending": ("G", c.sigma_g, c.rho_g),
    }
    return {
        shock: {n: (slopes[n][moved] @ (size * rho ** np.arange(HORIZON)))[:PERIODS] for n in NAMES}
        for shock, (moved, size, rho) in shocks.items()
    }

"""`two-asset` against `sequence-jacobian`'s example of it: python -m benchmarks.two_asset

Both solve the steady state and the linear responses on the same grids, after their compilation.
"""

import time
from typing import Any

import numpy as np

import seqspace
from benchmarks.households import linear_responses

HORIZON, PERIODS, NAMES = 300, 40, ("Y", "C", "I", "r")


def package_responses(economy: Any) -> dict[str, dict[str, np.ndarray]]:
    """By shock and variable, in levels, to one standard deviation."""
    from sequence_jacobian.examples.two_asset import dag

    c, o = economy.calibration, economy.options
    resting, small, model, unknowns, targets, inputs = dag()
    grids = {"nB": o.points, "nA": o.illiquid_points, "nK": o.points}
    given = {name: small[name] for name in resting.inputs | model.inputs} | grids
    start = time.process_time()
    found = resting.solve_steady_state(
        given, {"beta": 0.976, "chi1": 6.5}, {"asset_mkt": 0.0, "B": "Bh"}, solver="broyden_custom"
    )
    steady = model.steady_state(found)
    slopes = model.solve_jacobian(steady, unknowns, targets, inputs, T=HORIZON)
    print(f"sequence-jacobian: {time.process_time() - start:.1f} s")
    shocks = {
        "monetary": ("rstar", c.sigma_m, c.rho_m),
        "tfp": ("Z", c.sigma_z * steady["Z"], c.rho_z),
        "spending": ("G", c.sigma_g, c.rho_g),
    }
    return {
        shock: {n: (slopes[n][moved] @ (size * rho ** np.arange(HORIZON)))[:PERIODS] for n in NAMES}
        for shock, (moved, size, rho) in shocks.items()
    }


def main() -> None:
    linear_responses(seqspace.economy("two-asset", options={"points": 10, "illiquid_points": 16}))
    economy, start = seqspace.economy("two-asset"), time.process_time()
    ours = linear_responses(economy, PERIODS)
    print(f"seqspace: {time.process_time() - start:.1f} s")
    for shock, paths in package_responses(economy).items():
        gaps = {n: abs(ours[shock][n] - path).max() / abs(path).max() for n, path in paths.items()}
        print(f"{shock}, largest gap over the peak:", *(f"{n} {g:.1%}" for n, g in gaps.items()))


if __name__ == "__main__":
    main()

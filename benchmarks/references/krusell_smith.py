"""`krusell-smith` against the linear solution of the `sequence-jacobian` package.

It needs `pip install sequence-jacobian numba`.
"""

from typing import Any

import numpy as np
import pandas as pd

from seqspace import Solution

PERIODS = 40
# In standard deviations: small enough that the response is linear.
SMALL_SHOCK = 0.1


def linear_solution(economy: Any) -> tuple[float, pd.DataFrame]:
    """The package's steady-state K, and its responses of log K and log C to a unit of log A.

    It searches within 2% of the economy's K, since its iterations never end where βR is near 1.
    """
    from sequence_jacobian import create_model
    from sequence_jacobian.examples import krusell_smith as example

    c, near, horizon = economy.calibration, float(economy.steady.state.K), 500
    households = example.hh.add_hetinputs([example.income, example.make_grids])
    model = create_model([households, example.firm, example.mkt_clearing])
    given = {"alpha": c.alpha, "beta": c.beta, "delta": c.delta, "eis": 1 / c.gamma, "L": 1.0}
    given |= {"Z": c.productivity, "rho": c.income_rho, "sigma": c.income_sd}
    given |= {"nS": c.income_states, "nA": 500, "amax": economy.options.top}
    # Income risk raises K above what complete markets would give.
    riskless = (c.alpha * c.productivity / (1 / c.beta - 1 + c.delta)) ** (1 / (1 - c.alpha))
    bracket = {"K": (max(0.98 * near, (near + riskless) / 2), 1.02 * near)}
    steady = model.solve_steady_state(given, bracket, {"asset_mkt": 0.0}, solver="brentq")
    shock = {"Z": c.productivity * c.rho ** np.arange(horizon)}
    response = model.solve_impulse_linear(steady, ["K"], ["asset_mkt"], shock)
    # The package dates capital at the end of the period.
    K = np.concatenate([[0], response["K"][:-1]])
    responses = pd.DataFrame({"K": K / steady["K"], "C": response["C"] / steady["C"]})
    return float(steady["K"]), responses.head(PERIODS)


def responses(solution: Solution, *, size: float = SMALL_SHOCK) -> pd.DataFrame:
    """The solution's responses of log K and log C per unit of log A, from the steady state."""
    calm = pd.DataFrame({"tfp": np.zeros(PERIODS)})
    hit = calm.copy()
    hit.loc[0, "tfp"] = size
    gap = (solution.simulate(shocks=hit) / solution.simulate(shocks=calm))[["K", "C", "A"]]
    gap = gap.apply(np.log)
    return gap[["K", "C"]] / gap["A"].iloc[0]

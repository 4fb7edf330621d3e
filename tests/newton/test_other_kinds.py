"""Economies with no useful linear rule, or one that leaves out what matters."""

import numpy as np
import pandas as pd
import pytest
from seqspace_textbook import ZeroBound

import seqspace
from benchmarks.literature.portfolio import Portfolio
from benchmarks.literature.regimes import Regimes
from benchmarks.references import zero_bound
from benchmarks.references.paths import path_gaps
from tests.economies import draws


def test_a_portfolio_is_devereux_and_sutherlands(fitted):
    c, solved = Portfolio.calibration, fitted(Portfolio, training={"batch_size": 1024})
    hedged = c.sigma_y**2 / (c.sigma_m**2 + c.sigma_y**2)
    calm = solved.simulate(shocks={name: [0] for name in ("y", "y_abroad", "m", "m_abroad")})
    # They count holdings at next period's value.
    bonds = calm.home_bonds[0] / c.beta
    assert bonds == pytest.approx(-hedged / (2 * (1 - c.beta * c.zeta_y)), rel=0.01)


def test_a_switching_taylor_rule_gives_davig_and_leepers_responses(fitted):
    c, same = Regimes.calibration, np.eye(2)
    ahead = c.rho * np.array([[c.stay[0], 1 - c.stay[0]], [1 - c.stay[1], c.stay[1]]])
    spending = [same - ahead + np.diag(c.on_output), np.diag(c.on_inflation) - ahead]
    prices = [-c.kappa * same, same - c.beta * ahead]
    # Inflation in each regime for a unit of demand, with σ = 1.
    by_regime = np.linalg.solve(np.block([spending, prices]), [1, 1, 0, 0])[2:]
    regimes, solved = [0, 0, 1, 1, 0], fitted(Regimes, training={"batch_size": 1024})
    path = solved.simulate(shocks={"demand": [1, 0, 0, 0, 0], "supply": [0] * 5, "regime": regimes})
    exact = by_regime[regimes] * c.size * c.rho ** np.arange(5)
    np.testing.assert_allclose(path.pi, exact, rtol=1e-4)


def test_a_policy_that_is_wrong_only_far_beyond_a_kink_does_not_pass(fitted):
    module = fitted(ZeroBound, steps=8, training={"batch_size": 1024}).module
    module.model.network.series.bounds = module.model.network.series.bounds.clamp(-2.3, 2.3)
    solution = seqspace.Solution(
        module.model, module.config, module.progress, full_steps=8, path=None
    )
    shocks, calibration = draws("eps", 3000), ZeroBound.calibration.to_dict()
    exact = pd.DataFrame(zero_bound.path(calibration, {"eps": shocks.eps.to_numpy()}))
    true = max(path_gaps(solution.simulate(shocks=shocks), exact).values())
    stated = max(solution.accuracy(states=64)["path_error"].values())
    assert true > 0.01
    assert true / 5 < stated < 5 * true

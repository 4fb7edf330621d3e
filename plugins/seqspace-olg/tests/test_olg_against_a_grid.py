"""Three cohorts with independent shocks, against time iteration that shares no code with seqspace.

With no adjustment cost, all that matters of the state is the wage and the middle cohort's cash.
"""

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebpts1, chebval2d, chebvander2d
from scipy.optimize import root

import seqspace

LABOUR, DISASTER, DEGREE = np.array([0.85, 0.15, 0.0]), 0.3, 6
ALPHA, BETA, GAMMA, DELTA, SIGMA, BONDS, MU, SPREAD = 0.3, 0.9, 3, 0.5, 0.08, 0.1, -0.8, 0.2
CALIBRATION = {
    **{"cohorts": 3, "labor": list(LABOUR), "alpha": ALPHA, "beta": BETA, "gamma": GAMMA},
    **{"delta": DELTA, "rho": 0, "sigma": SIGMA, "adjustment_cost": 0, "bond_supply": BONDS},
    **{"disaster_rho": 0, "disaster_mu": MU, "disaster_sigma": SPREAD},
    **{"stay_normal": 1 - DISASTER, "stay_disaster": DISASTER},
}


def nodes():
    """Each one's probability, productivity and depreciation."""
    x, w = np.polynomial.hermite_e.hermegauss(5)
    w = w / w.sum()
    log_D = np.append(0, MU + SPREAD * x)
    odds = np.outer(w, np.append(1 - DISASTER, DISASTER * w))
    A, delta = np.broadcast_arrays(np.exp(SIGMA * x)[:, None], 2 * DELTA / (1 + np.exp(log_D)))
    return odds.ravel(), A.ravel(), delta.ravel()


ODDS, A, DEPRECIATION = nodes()


def prices(K, A, delta):
    return (1 - ALPHA) * A * K**ALPHA, 1 - delta + ALPHA * A * K ** (ALPHA - 1)


def equilibrium(w, cash, middle_consumption, start):
    """The young's and the middle's capital, the young's bonds and p; and the middle's c."""

    def consumption(x):
        return np.array([LABOUR[0] * w, cash]) - x[:2] - x[3] * np.array([x[2], BONDS - x[2]])

    def conditions(x):
        k, b = x[:2], np.array([x[2], BONDS - x[2]])
        wage, R = prices(k.sum(), A, DEPRECIATION)
        later = LABOUR[1:, None] * wage + R * k[:, None] + b[:, None]
        later[0] = middle_consumption(wage, later[0])
        discount = BETA * ODDS * (later / consumption(x)[:, None]) ** -GAMMA
        gaps = np.append(1 - discount @ R, 1 - discount.sum(1) / x[3])
        held = np.append(k, b) / BONDS
        return gaps + held - np.hypot(gaps, held)

    for bonds in (start[2], *BONDS * np.linspace(0, 1, 5)):
        swap = (bonds - start[2]) * np.array([-start[3], start[3], 1, 0])
        x = root(conditions, start + swap, tol=1e-13).x
        if np.abs(conditions(x)).max() < 1e-9:
            return x, consumption(x)[1]
    pytest.fail("a state has no equilibrium")


def time_iteration(ends, start):
    """The middle cohort's consumption, over the box `ends` [2, 2] of the wage and cash per wage."""
    centre, half = ends.mean(0), np.diff(ends, axis=0)[0] / 2
    points = np.array([(x, y) for x in chebpts1(DEGREE + 1) for y in chebpts1(DEGREE + 1)])
    inverse = np.linalg.inv(chebvander2d(*points.T, [DEGREE] * 2))
    states = [(w, w * ratio) for w, ratio in centre + half * points]

    def function(values):
        weights = (inverse @ values).reshape(DEGREE + 1, -1)
        return lambda w, cash: chebval2d(*((np.c_[w, cash / w] - centre) / half).T, weights)

    values = np.array([cash / (1 + BETA ** (1 / GAMMA)) for _, cash in states])
    choices = [
        start * np.array([w, w, 1, 1]) / np.array([centre[0]] * 2 + [1, 1]) for w, _ in states
    ]
    for _ in range(60):
        found = [equilibrium(*s, function(values), x) for s, x in zip(states, choices, strict=True)]
        before, values, choices = values, np.array([c for _, c in found]), [x for x, _ in found]
        if np.abs(values - before).max() < 1e-9:
            return function(values)
    pytest.fail("time iteration did not converge")


@pytest.mark.filterwarnings("ignore:invalid value")  # The root finder tries negative capital.
def test_three_cohorts_hold_the_portfolios_of_time_iteration(tmp_path):
    solution = seqspace.solve("olg", calibration=CALIBRATION, out=tmp_path)
    path = solution.simulate(periods=150, seed=3)
    k, b = (path.filter(regex=rf"^{name}_\d+$").to_numpy() for name in "kb")
    ratio = LABOUR[1] + ((1 - path.delta + path.r) * k[:, 1] + b[:, 1]) / path.w
    seen = np.c_[path.w, ratio]
    x = np.array([*k[1, 1:], b[1, 1], path.p[0]])
    consumption = time_iteration(seen.mean(0) + np.outer([-3, 3], seen.std(0)), x)

    truth, held = [], np.array([*k[0, 1:], b[0, 1]])
    for today in path.itertuples():
        w, R = prices(held[:2].sum(), today.A, today.delta)
        x = equilibrium(w, LABOUR[1] * w + R * held[0] + held[2], consumption, x)[0]
        truth.append(x)
        held = x[:3]
    ours, truth = np.c_[k[1:, 1:], b[1:, 1], path.p[:-1]], np.array(truth[:-1])
    gaps = np.abs(ours - truth).mean(0) / truth.std(0)
    assert 0.1 < truth[:, 2].min() / BONDS < truth[:, 2].max() / BONDS < 0.9
    assert solution.accuracy()["verdict"] == "passed"
    assert (gaps < [0.005, 0.005, 0.02, 0.001]).all()

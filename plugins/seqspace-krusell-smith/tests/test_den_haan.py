import numpy as np
import pytest
import torch

import seqspace
from benchmarks.references.forecasting_rule import BURN_IN, solve_classic
from seqspace import Values

# Rows and columns are (bad, unemployed), (bad, employed), (good, unemployed), (good, employed).
PUBLISHED_TRANSITIONS = [
    [0.525, 0.35, 0.03125, 0.09375],
    [0.038889, 0.836111, 0.002083, 0.122917],
    [0.09375, 0.03125, 0.291667, 0.583333],
    [0.009115, 0.115885, 0.024306, 0.850694],
]
UNUSUAL = {"beta": 0.9, "gamma": 2, "delta": 0.15, "benefit": 0.3, "hours": 0.8}
UNUSUAL |= {"regime_stay": [0.7, 0.9], "unemployment": [0.12, 0.05]}
SMALL = {"points": 150, "top": 40, "shift": 0.3, "knots": 12}
RELEASED = SMALL | {"head": "planned"}


@pytest.fixture(scope="module", params=[SMALL, RELEASED], ids=["block", "released"])
def solution(short_solve, request):
    return short_solve("den-haan", steps=400, options=request.param, calibration=UNUSUAL)


def test_the_default_transitions_are_the_comparison_projects():
    economy = seqspace.economy("den-haan", options=RELEASED)
    regimes = torch.eye(2, dtype=torch.float64)
    jobs = economy.mobility(Values(regime=regimes[:, None]), Values(regime=regimes))
    joint = (economy.jobs.regime_matrix[..., None, None] * jobs).transpose(1, 2).reshape(4, 4)
    np.testing.assert_allclose(joint, PUBLISHED_TRANSITIONS, atol=1e-6)


def test_unemployment_is_the_regimes_from_the_first_period_on(solution):
    for regimes in ([0], [1], [1, 0], [0, 0, 1], [0, 1, 1]):
        today = solution.model.rest(1)
        for regime in regimes:
            shock = Values(regime=torch.eye(2, dtype=torch.float64)[[regime]])
            today = solution.model.step(today, shock)
        unemployed = float(today.values.get("mass", today.values.histogram)[0, 0].sum())
        assert unemployed == pytest.approx(UNUSUAL["unemployment"][regimes[-1]])


def test_the_goods_market_clears_along_a_path(solution):
    path = solution.simulate(periods=200)
    assert path.K[0] == pytest.approx(seqspace.steady(solution.economy)["K"])
    np.testing.assert_allclose(path.C + path.I, path.Y, rtol=1e-10)
    np.testing.assert_allclose((0.85 * path.K + path.I)[:-1], path.K[1:], rtol=1e-10)


def test_the_path_error_is_not_blind(solution):
    assert 1e-5 < solution.accuracy()["path_error"]["K"] < 0.02


def test_capital_follows_the_classic_algorithms_path(solution):
    path, economy = solution.simulate(periods=BURN_IN + 500), solution.economy
    classic = solve_classic(
        economy.calibration,
        path.regime.to_numpy(int),
        grid=economy.grid.numpy(),
        wealth=economy.steady.state.histogram.sum(0).numpy(),
        points=150,
    )
    assert path.K.std() > 0.02 * path.K.mean()
    assert np.abs(path.K / classic.K - 1).mean() < 1e-3


@pytest.mark.parametrize("head", ["planned", "consumption"])
def test_with_equal_regimes_the_economy_stays_at_its_steady_state(short_solve, head):
    equal = {"productivity": [1.1, 1.1], "unemployment": [0.08, 0.08]}
    calibration = UNUSUAL | equal | {"stay_unemployed": [[0.4, 0.4], [0.4, 0.4]]}
    still = short_solve(
        "den-haan", steps=50, calibration=calibration, options=SMALL | {"head": head}
    )
    path = still.simulate(periods=100)
    np.testing.assert_allclose(path.K, float(still.economy.steady.state.K), rtol=1e-5)


@pytest.mark.parametrize(
    ("calibration", "cause"),
    [
        ({"unemployment": [0.1]}, "two values"),
        ({"stay_unemployed": [[0.5, 0.2]]}, "two rows"),
        ({"unemployment": [0.2, 0.04]}, r"lower stay_unemployed\[0\]\[1\] to at most 0.2"),
        ({"benefit": 11}, "whole wage"),
        ({"regime_stay": [1, 0.9]}, "regime_stay"),
    ],
)
def test_an_impossible_calibration_is_refused(calibration, cause):
    with pytest.raises(seqspace.InputError, match=cause):
        seqspace.steady("den-haan", calibration=calibration)


def test_the_block_has_the_same_steady_state_and_the_same_job_risk():
    economy = seqspace.economy("den-haan", calibration=UNUSUAL, options=RELEASED)
    released = seqspace.steady(economy)
    economy.options = {"head": "block"}
    found = seqspace.steady(economy)
    assert {name: found[name] for name in released} == pytest.approx(released, rel=1e-7)

    bad, good = torch.eye(2, dtype=torch.float64)
    state = Values(economy.steady.state)
    for regime, unemployment in ((bad, 0.12), (good, 0.05), (good, 0.05), (bad, 0.12)):
        policy = economy.steady.policy
        now = Values(state | policy | economy.period(state, policy))
        state = Values(economy.transition(now, Values(regime=regime)))
        assert float(economy.period(state, policy)["mass"][0].sum()) == pytest.approx(unemployment)

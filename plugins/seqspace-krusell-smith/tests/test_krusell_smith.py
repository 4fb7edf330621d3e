from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from seqspace_krusell_smith.stationary import gini

import seqspace
from benchmarks.references.krusell_smith import responses

CONFIG = Path(__file__).parents[3] / "configs" / "krusell-smith-consumption-head.yaml"
UNUSUAL = {"alpha": 0.3, "beta": 0.9, "gamma": 2.5, "delta": 0.12, "productivity": 1.3}
UNUSUAL |= {"income_states": 3, "income_rho": 0.6, "income_sd": 0.4, "rho": 0.6}


@pytest.fixture(scope="module")
def solution(short_solve):
    return short_solve("krusell-smith", steps=1500, options={"points": 80})


def test_the_steady_state_is_the_one_that_the_calibration_targets():
    found = seqspace.steady("krusell-smith")
    assert found["K"] == pytest.approx(0.11 / 0.035, rel=5e-4)
    assert (found["r"], found["Y"]) == pytest.approx((0.01, 1), abs=5e-5)
    assert found["gini"] == pytest.approx(0.718, abs=1e-3)
    assert found["constrained"] == pytest.approx(0.21, abs=0.005)


def test_gini_is_half_the_mean_relative_difference():
    mass, wealth = torch.tensor([0.3, 0.1, 0.4, 0.2]), torch.tensor([0.0, 1, 2.5, 9])
    difference = mass @ (wealth[:, None] - wealth).abs() @ mass
    torch.testing.assert_close(gini(mass, wealth), difference / (2 * mass @ wealth))


def test_a_short_solve_is_accurate(solution):
    assert solution.accuracy()["residuals"]["consumption"]["mean"] < 1e-4


def test_the_response_to_a_small_shock_peaks_as_the_linear_solution_does(solution):
    # From the sequence-jacobian package, on 500 points.
    assert responses(solution).max().tolist() == pytest.approx([0.57999, 0.37296], rel=0.01)


def test_the_goods_market_clears_along_a_path(solution):
    path = solution.simulate(periods=200)
    assert path.K.std() > 0.01 * path.K.mean()
    np.testing.assert_allclose(path.C + path.I, path.Y, rtol=1e-10)
    np.testing.assert_allclose((0.975 * path.K + path.I)[:-1], path.K[1:], rtol=1e-10)


def test_without_aggregate_risk_the_economy_stays_at_its_steady_state(short_solve):
    settings = {"calibration": UNUSUAL | {"sigma": 0}, "options": {"points": 60}}
    still = short_solve("krusell-smith", steps=100, **settings)
    steady = pd.Series(seqspace.steady("krusell-smith", **settings))
    np.testing.assert_allclose(still.simulate(periods=200)[steady.index] / steady, 1, rtol=1e-5)


def test_the_consumption_head_finds_the_same_path(short_solve):
    settings = {"steps": 200, "calibration": UNUSUAL, "options": {"points": 60, "top": 60}}
    usual = short_solve("krusell-smith", **settings)
    switched = short_solve(CONFIG, **settings)
    assert switched.economy.options.head == "consumption"
    first, second = usual.simulate(periods=100), switched.simulate(periods=100)
    assert (first.K - second.K).abs().max() < 0.05 * first.K.std()
    np.testing.assert_allclose(second.C + second.I, second.Y, rtol=1e-8)


@pytest.mark.parametrize(
    "settings",
    [
        {"options": {"top": 2}},
        {"options": {"top": 4}},
        {"calibration": {"alpha": 0.5, "beta": 0.999}},
    ],
)
def test_wealth_that_leaves_the_grid_is_refused(settings):
    with pytest.raises(seqspace.InputError, match=r"raise options\.top"):
        seqspace.steady("krusell-smith", **settings)

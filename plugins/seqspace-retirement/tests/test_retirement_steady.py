import numpy as np
import pytest
import torch

import seqspace
from benchmarks.references.retirement import steady_gaps
from benchmarks.references.retirement_brute_force import Households
from seqspace import InputError
from seqspace.contract.evaluation import steady_period

MOVED = {
    "alpha": 0.3,
    "beta": 0.85,
    "gamma": 1.5,
    "efficiency": [0.7, 1.6],
    "efficiency_matrix": [[0.8, 0.2], [0.35, 0.65]],
    "age_profile": [0.6, 1.1, 1.3, 0.9],
    "retired_cohorts": 2,
    "home_income": 0.15,
    "work_cost": 1.3,
    "taste_scale": 0.15,
    "bequest_weight": 0.3,
    "bequest_curvature": 1.0,
    "bequest_shift": 0.2,
}


def at_rest(options=None, **calibration):
    economy = seqspace.economy("retirement", calibration=calibration, options=options).eval()
    return economy, steady_period(economy, 1)


@pytest.mark.parametrize(
    ("factors", "table"),
    [
        ((1, 1, 1.5), (0.31077, 0.65231, 0.50947, 0.45969, 0.52068, 1.27539, 0.55107)),
        ((1, 1, 1), (0.31334, 0.65195, 0.51067, 0.46217, 0.52221, 1.27836, 0.54756)),
    ],
)
def test_steady_state_matches_an_independent_solver(factors, table):
    economy, now = at_rest(delta_factors=factors)
    variables = economy.variables(now)
    assert list(variables) == ["K", "L", "Y", "C", "w", "R", "participation"]
    assert [float(value) for value in variables.values()] == pytest.approx(table, rel=1e-3)


@pytest.mark.parametrize("calibration", [{}, MOVED], ids=["default", "moved"])
def test_steady_state_matches_value_iteration(calibration):
    gaps = steady_gaps(at_rest(**calibration)[0])
    assert gaps.pop("consumption_brute_force") < 1e-4
    assert max(gaps.values()) < 1e-3


@pytest.mark.parametrize("changes", [{}, {"gamma": 1.0, "bequest_weight": 0.0}])
def test_values_match_value_iteration(changes):
    economy, now = at_rest(**MOVED | changes)
    exact = Households(economy.calibration.to_dict(), float(now.w), float(now.R), 5.0, 20_000)
    for cohort, values in exact.V.items():
        on_grid = [np.interp(economy.grid, exact.grid, row) for row in values]
        np.testing.assert_allclose(now.V[0, cohort], np.array(on_grid), atol=2e-3)


def test_consumption_of_younger_cohorts_jumps():
    economy, now = at_rest({"points": 2000})
    planned = economy.plan(now.W)
    falls = {}
    # A steep but continuous fall would shrink with the step between levels of cash.
    for levels in (10_000, 40_000):
        cash = torch.linspace(0.2, 2.2, levels, dtype=torch.float64)
        c = economy.maximise(cash, planned)[0][0]
        falls[levels] = (1 - c[..., 1:] / c[..., :-1]).amax((1, 2))
    assert (falls[40_000][:5] > 0.005).all()
    assert falls[40_000][:5].max() == pytest.approx(0.036, abs=0.005)
    torch.testing.assert_close(falls[40_000][:5], falls[10_000][:5], rtol=0.05, atol=0)
    assert falls[40_000][5] < falls[10_000][5] / 3
    assert (falls[40_000][6:] < 0).all()


def test_a_gpus_one_pass_envelope_is_exact_under_a_nearly_sharp_choice(monkeypatch):
    unlimited = at_rest({"points": 120}, taste_scale=0.005)[1]
    monkeypatch.setattr("seqspace.numerics.compiled._TYPES", ())
    quick = at_rest({"points": 120}, taste_scale=0.005)[1]
    torch.testing.assert_close(quick.c, unlimited.c)


@pytest.mark.parametrize(
    ("calibration", "options", "message"),
    [
        ({"regime_matrix": [[0.9, 0.2], [0.5, 0.5]]}, {}, "row 0 of regime_matrix sums to 1.1"),
        ({"efficiency": [1, 2]}, {}, "efficiency needs one entry per row"),
        ({"efficiency_matrix": np.eye(3)}, {}, "never forgets"),
        ({"delta": 0.8}, {}, "lower delta"),
        ({"age_profile": [1]}, {}, "at least 2 cohorts"),
        ({}, {"top": 0.5}, "raise options.top"),
    ],
)
def test_bad_input_names_its_remedy(calibration, options, message):
    with pytest.raises(InputError, match=message):
        at_rest(options, **calibration)

import pytest
import torch
from seqspace_firms import Firms

import seqspace
from benchmarks.references.firms import steady_state
from seqspace import Future, Values


def at_rest(economy):
    state, policy = economy.steady.state, economy.steady.policy
    return Values({**state, **policy, **economy.period(state, policy)})


@pytest.fixture(scope="module")
def default():
    return Firms()


@pytest.fixture(scope="module")
def high_floor():
    return Firms({"dividend_floor": 0.039})


def test_it_matches_an_independent_solver_on_1000_points(default):
    found = seqspace.steady(default)
    expected = {"w": 0.6393, "p": 5.754, "D": 0.4545, "K": 1.7114, "I_su": 0.0621, "C": 1.0318}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-3)
    assert found["p"] / (found["D"] + 0.965 * found["p"]) == pytest.approx(0.95787, abs=5e-5)
    assert default.steady.state.households[:, 0].sum().item() == pytest.approx(0.052, abs=2e-3)


def test_so_does_the_economy_that_is_always_calm():
    found = seqspace.steady("firms", calibration={"z_spread": 0})
    expected = {"w": 0.6197, "p": 5.589, "D": 0.4415, "K": 1.6705, "C": 1.0007}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("name", ["default", "high_floor"])
def test_the_multiplier_is_positive_exactly_where_the_floor_binds(name, request):
    economy = request.getfixturevalue(name)
    now = at_rest(economy)
    slack = now.dividend - economy.firms.floor(now.y, economy.k)
    binding = slack.abs() < 1e-9
    assert (slack > -1e-9).all()
    assert binding[:, 0].all() and not binding[:, -1].any()
    assert (now.multiplier[~binding] == 0).all()
    assert (now.multiplier[binding] > 0).all()


def test_a_zero_floor_binds_below_a_capital_of_about_a_third_and_excuses_nobody(default):
    now = at_rest(default)
    assert (default.firms.floor(now.y, default.k) == 0).all()
    assert not default.cautions()
    assert (default.k * (now.multiplier > 0)).max().item() == pytest.approx(0.32, abs=0.02)


def test_a_high_floor_binds_for_a_tenth_and_excuses_only_firms_that_would_sell_capital(high_floor):
    now, k = at_rest(high_floor), high_floor.k
    variables = high_floor.variables(now)
    assert variables["constrained"].item() == pytest.approx(0.1, abs=0.01)
    assert 0 < variables["excused"] < 0.02
    assert "only by selling capital" in high_floor.cautions()[0]
    excused = now.dividend < 0.039 - 1e-9
    torch.testing.assert_close(now.k_next[excused], (0.9 * k + 0.1 * k[0]).expand(3, -1)[excused])


def test_both_forms_state_the_same_economy():
    calibration = {"gamma": 1.0, "beta": 0.94, "survival": 0.98, "adjust_down": 4.0}
    options = {"k_points": 60, "theta_points": 50}
    marginal, paper = (
        at_rest(Firms(calibration, options | {"form": form})) for form in ("marginal", "paper")
    )
    for name in ("k_next", "multiplier", "dividend", "marginal_value", "c", "shares", "p"):
        torch.testing.assert_close(paper[name], marginal[name], rtol=1e-8, atol=1e-9)


def test_profiles_have_their_axes_and_the_mpc_its_shape(default):
    profiles = default.profiles(at_rest(default))
    for profile in profiles.values():
        assert list(profile.value.shape) == [len(axis) for axis in profile.axes.values()]
    assert {name for name in profiles if profiles[name].distribution} == {"firms", "households"}
    mpc = profiles["mpc"].value
    assert mpc[0, 0].item() == pytest.approx(1)
    assert (mpc > 0).all() and (mpc.diff() < 1e-6).all()


def test_the_papers_losses_vanish_at_rest():
    economy = Firms({"gamma": 3.0, "delta": 0.08}, {"form": "paper", "theta_points": 50})
    now = at_rest(economy).map(lambda value: value[None])
    future = Future(
        lambda: (now.map(lambda value: value[None]), now.p.new_ones(1, 1)),
        torch.Generator().manual_seed(0),
    )
    # Firms' errors are those of straight lines between grid points.
    for error in economy.training_residuals(now, future).values():
        assert error.abs().mean() < 1e-4 and error.abs().max() < 2e-3
    for target in economy.targets(Values(now | economy.settle(now, future)), future).values():
        torch.testing.assert_close(target.prediction, target.target, rtol=0, atol=1e-6)


def test_it_matches_a_classical_solver_away_from_the_default():
    calibration = {"alpha": 0.28, "zeta": 0.2, "gamma": 3.0, "survival": 0.95, "e_stay": 0.85}
    economy = Firms(calibration | {"adjust_up": 0.5, "z": [0.6, 1, 1.3], "dividend_floor": 0.03})
    found, expected = seqspace.steady(economy), steady_state(economy)
    assert found["constrained"] > 0.01
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-3)

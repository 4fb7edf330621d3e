"""Paths and responses from any start, and many paths at once."""

import io

import numpy as np
import pandas as pd
import pytest

from seqspace import InputError

pytestmark = pytest.mark.filterwarnings("error::seqspace.base.notices.Notice")

STORM = {"tfp": [-1, -1], "regime": [0, 1], "hail": [0, 0]}


@pytest.mark.parametrize("name", ["weather", "growth"])
def test_a_path_goes_on_from_its_state_as_if_unbroken(name, request):
    solution = request.getfixturevalue(name)
    whole = solution.simulate(periods=30, seed=2)
    middle = solution.state(whole[10:20], start=solution.state(whole[:10]))
    rest = solution.simulate(shocks=whole[20:], start=middle)
    assert np.abs(rest.to_numpy() - whole[20:].to_numpy())[:, 1:].max() < 1e-9


def test_a_table_that_began_elsewhere_says_so(growth):
    with pytest.warns(UserWarning, match="give the start and the solution that it came from"):
        growth.state(growth.simulate(periods=12, seed=2)[10:])


def test_given_stocks_hold_in_row_0_and_its_shocks_still_hit(growth):
    with pytest.warns(UserWarning, match="sees only shocks"):
        path = growth.simulate(shocks={"tfp": [1, 0]}, start={"K": 0.15, "log_A": -0.03})
    output = np.exp(-0.03 + 0.02) * 0.15**0.3
    np.testing.assert_allclose([path.K[0], path.Y[0], path.K[1]], [0.15, output, 0.27 * output])


def test_the_linear_solution_takes_the_same_stocks(growth):
    rest = 0.27 ** (1 / 0.7)
    path = growth.linear().simulate(shocks={"tfp": [0, 0]}, start={"K": rest + 0.01})
    np.testing.assert_allclose(path.K - rest, [0.01, 0.3 * 0.01], rtol=1e-5)


def test_many_paths_have_the_forecast_that_the_process_gives(weather):
    paths = weather.simulate(periods=2, start=weather.state(STORM), paths=4000)
    assert list(paths.columns[:2]) == ["path", "t"] and paths.path.max() == 3999
    first, second = (paths[paths.t == t] for t in (0, 1))
    assert np.log(first.Y).mean() == pytest.approx(0.5 * -0.075, abs=0.003)
    assert np.log(second.Y).std() == pytest.approx(0.05 * 1.25**0.5, rel=0.04)
    assert [first.storm.mean(), second.storm.mean()] == pytest.approx([0.6, 0.4], abs=0.025)


def test_one_random_path_follows_the_regime_of_its_start(weather):
    start = weather.state(STORM)
    storms = [weather.simulate(periods=1, start=start, seed=seed).storm[0] for seed in range(60)]
    assert np.mean(storms) == pytest.approx(0.6, abs=0.2)


def test_a_table_of_many_paths_replays(weather):
    paths = weather.simulate(periods=5, paths=3, seed=1)
    pd.testing.assert_frame_equal(weather.simulate(shocks=paths), paths)
    with pytest.raises(InputError, match="hold 3 paths"):
        weather.state(paths)
    with pytest.raises(InputError, match="differ in length"):
        weather.simulate(shocks=paths[1:])


def test_responses_depend_on_where_they_start(weather):
    """Forcing a storm raises its chance from 0.1 after a calm period, and from 0.6 after one."""
    options = {"size": 1, "periods": 1, "states": 100, "draws": 2}
    calm = weather.irf("regime", where="not storm > 0.5 and 0 < Y <= 9", **options)
    stormy = weather.irf("regime", start=weather.state(STORM), **options)
    assert [calm.storm[0], stormy.storm[0]] == pytest.approx([90, 40], abs=1)
    assert stormy.storm_p10[0] == stormy.storm_p90[0] == stormy.storm[0]


def test_a_path_that_leaves_the_solved_states_warns(growth):
    growth.simulate(shocks={"tfp": [2.0] * 3})
    with pytest.warns(UserWarning, match=r"leaves the solved states, first in period \d.* cover"):
        growth.simulate(shocks={"tfp": [4.0] * 8})


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ({"k": 1}, "did you mean 'K'"),
        ({"K": "much"}, "must be a number"),
        ({"K": -1.0}, "not finite at this start"),
        ([1.0], "a start is solution.state"),
    ],
)
def test_a_bad_start_is_refused(growth, start, message):
    with pytest.raises(InputError, match=message):
        growth.simulate(periods=2, start=start)


def test_a_state_of_another_economy_is_refused(growth, weather):
    with pytest.raises(InputError, match="one of study-weather, and cannot start growth"):
        growth.simulate(periods=2, start=weather.state())


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("Yy > 1", "unknown variable 'Yy'"),
        ("Y", "must be a condition"),
        ("Y = 1", "cannot read the formula"),
        ("Y.Y > 1", "cannot read the formula"),
        ("Y < 0", "holds in 0 of"),
    ],
)
def test_a_bad_condition_is_refused(growth, where, message):
    with pytest.raises(InputError, match=message):
        growth.irf("tfp", where=where, states=2)


def test_the_commands_take_a_start(growth, command, tmp_path):
    whole = growth.simulate(periods=6, seed=1)
    whole[:4].to_csv(before := tmp_path / "before.csv", index=False)
    whole[4:].to_csv(later := tmp_path / "later.csv", index=False)
    for run in ([], ["--of", growth.path]):
        status, out, _ = command(
            "simulate", growth.path, "--shocks", later, "--after", before, *run
        )
        assert status == 0
        np.testing.assert_allclose(pd.read_csv(io.StringIO(out)).K, whole.K[4:], rtol=1e-12)
    out = command("simulate", growth.path, "--periods", 1, "--paths", 3, "--start", "K=0.15")[1]
    np.testing.assert_allclose(pd.read_csv(io.StringIO(out)).K, [0.15] * 3)
    assert command("irf", growth.path, "--shock", "tfp", "--where", "A < 1", "--states", 4)[0] == 0
    status, _, err = command("simulate", growth.path, "--periods", 1, "--start", "K")
    assert status == 2 and "NAME=NUMBER" in err

import numpy as np
import pandas as pd
import pytest
import torch

from seqspace import InputError, Values

pytestmark = pytest.mark.filterwarnings("error::seqspace.base.notices.Notice")

SHOCKS = {"tfp": [1.0, -2.0, 0.5], "regime": [0, 1, 1], "hail": [3.0, 2.0, -1.0]}
X = np.array([0.05, -0.075, -0.0125])


def test_growth_follows_its_closed_form_from_the_steady_state(growth):
    path = growth.simulate(periods=300, seed=3)
    K, log_A, expected = 0.27 ** (1 / 0.7), 0.0, []
    for shock in path["tfp"]:
        log_A = 0.7 * log_A + 0.02 * shock
        Y = np.exp(log_A) * K**0.3
        expected.append([K, Y, 0.73 * Y])
        K = 0.27 * Y
    assert path["K"][0] == pytest.approx(expected[0][0], rel=1e-14)
    np.testing.assert_allclose(path[["K", "Y", "C"]], expected, rtol=1e-4)


def test_a_scenario_hits_in_its_own_period_and_is_settled(weather):
    path = weather.simulate(shocks=SHOCKS)
    assert list(path)[:4] == ["t", "tfp", "regime", "hail"]
    assert path["t"].tolist() == [0, 1, 2]
    np.testing.assert_allclose(path["Y"], np.exp(X))
    np.testing.assert_allclose(path["harvest"], [1, 0.8, 1.1])
    np.testing.assert_allclose(path["outlook"], [0.1, 0.6, 0.6])
    np.testing.assert_allclose(path[["k_1", "k_2", "k_3"]], np.outer(np.exp(X), [0, 1, 2]))


def test_chunks_give_the_path_of_single_steps(growth):
    path, model = growth.simulate(periods=520), growth.model
    today, consumption = model.rest(1), []
    for shock in torch.tensor(path["tfp"].to_numpy())[:, None]:
        today = model.step(today, Values(tfp=shock))
        consumption.append(float(today.values.C))
    np.testing.assert_allclose(path["C"], consumption, rtol=1e-13)


def test_a_longer_path_begins_with_the_shorter_one(growth):
    long = growth.simulate(periods=1100, seed=1)
    for periods in (1, 7, 1030):
        pd.testing.assert_frame_equal(
            growth.simulate(periods, seed=1), long[:periods], rtol=0, atol=0
        )
    assert growth.simulate(periods=1, seed=2)["tfp"][0] != long["tfp"][0]


def test_random_shocks_have_their_laws_and_replay(weather):
    path = weather.simulate(periods=2500)
    switches = pd.crosstab(path["regime"].shift(), path["regime"], normalize="index")
    np.testing.assert_allclose(switches, [[0.9, 0.1], [0.4, 0.6]], atol=0.05)
    np.testing.assert_allclose(path[["tfp", "hail"]].cov(), np.eye(2), atol=0.08)
    assert weather.simulate(shocks=path[:40]).equals(path[:40])


def test_a_path_that_overflows_says_so_at_the_callers_line(growth):
    with pytest.warns(UserWarning) as caught:
        growth.simulate(shocks={"tfp": [0, 1e6]})
    assert "A is not finite in period 1" in str(caught[-1].message)
    assert {warning.filename for warning in caught} == {__file__}


def test_a_guard_that_binds_says_so(weather):
    with (
        pytest.warns(UserWarning, match="guard on 'harvest' binds on the path"),
        pytest.warns(UserWarning, match="solved states"),
    ):
        weather.simulate(shocks=SHOCKS | {"hail": [0, 5.9, 0]})
    with (
        pytest.warns(UserWarning, match="guard on 'harvest' binds in the response to 'hail'"),
        pytest.warns(UserWarning, match="solved states"),
    ):
        weather.irf("hail", size=5.9, periods=1, states=4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either periods"),
        ({"periods": 3, "shocks": SHOCKS}, "not both"),
        ({"periods": 2.5}, "whole number"),
        ({"periods": 3, "seed": -1}, "seed must be in"),
        ({"periods": 10**13}, "GB of memory"),
        ({"shocks": {"tfp": 1}}, "dict of lists"),
    ],
)
def test_bad_requests_are_refused(weather, arguments, message):
    with pytest.raises(InputError, match=message):
        weather.simulate(**arguments)


def test_policies_and_distributions_are_those_of_the_last_period(weather):
    (rule,) = weather.policies(SHOCKS).values()
    assert (rule.index.name, rule.columns.names) == ("k", ["age", "size"])
    k = rule.index.to_numpy()
    np.testing.assert_allclose(rule["old", 1], np.exp(X[-1]) * (12 + k))
    np.testing.assert_allclose(rule["young", 2], np.exp(X[-1]) * (20 + k))
    for shocks, Y in ((SHOCKS, np.exp(X[-1])), (None, 1)):
        wealth = weather.distributions(shocks)["wealth"]["wealth"]
        np.testing.assert_allclose(wealth, np.exp(-Y * k) / np.exp(-Y * k).sum())


def test_without_profiles_the_policies_are_the_heads(growth):
    table = growth.policies({"tfp": [1, -1]})["saving_rate"]
    assert table["saving_rate"].item() == pytest.approx(0.27, rel=1e-4)
    assert growth.distributions() == {}

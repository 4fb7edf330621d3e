import numpy as np
import pytest

from seqspace import InputError

pytestmark = pytest.mark.filterwarnings("error::seqspace.base.notices.Notice")

T = np.arange(6)


def test_growth_responds_as_its_closed_form_in_every_state(growth):
    response = growth.irf("tfp", size=-2, periods=6, states=32)
    log_Y = -0.04 * (0.7 ** (T + 1) - 0.3 ** (T + 1)) / 0.4
    for column in ("Y", "C", "Y_p10", "Y_p90"):
        np.testing.assert_allclose(response[column], 100 * np.expm1(log_Y), atol=2e-3)
    np.testing.assert_allclose(response["K"], [0, *response["I"][:-1]], atol=1e-9)
    assert list(response)[:6] == ["t", "A", "K", "Y", "C", "I"]


@pytest.mark.parametrize(("regime", "odds"), [(None, 0.2), (0, 0.1), ({"regime": 1}, 0.6)])
def test_a_forced_regime_fades_at_the_chains_root_in_points(weather, regime, odds):
    response = weather.irf("regime", size=1, periods=6, regime=regime, states=1024, draws=4)
    np.testing.assert_allclose(response["storm"], 100 * (1 - odds) * 0.5**T, atol=2)
    assert not response["Y"].any()


def test_the_spread_is_that_of_the_starting_states_and_not_of_the_draws(weather):
    # From calm the response is 90 points, and from a storm 40.
    mixed = weather.irf("regime", periods=1, states=512, draws=128).iloc[0]
    assert (mixed["storm_p10"], mixed["storm_p90"]) == pytest.approx((40, 90), abs=5)
    assert mixed["storm_se"] == pytest.approx(50 * 0.4 / 512**0.5, rel=0.15)
    # All storms are alike, though the means of 8 draws from each span about 50 points.
    alike = weather.irf("regime", periods=1, regime=1, states=1024, draws=8).iloc[0]
    assert alike["storm_p90"] - alike["storm_p10"] < 15


def test_a_shock_of_one_regime_hits_in_that_regime_on_both_paths(weather):
    response = weather.irf("hail", size=2, periods=3, states=16)
    np.testing.assert_allclose(response["harvest"], [-20, 0, 0], atol=1e-12)
    assert not response["storm"].any()


def test_an_age_that_holds_nothing_does_not_respond(weather):
    response = weather.irf("tfp", periods=6, states=16)
    assert np.isfinite(response).all(axis=None)
    assert not response["k_1"].any()
    np.testing.assert_allclose(response["k_3"], 100 * np.expm1(0.05 * 0.5**T))
    assert response[:2].equals(weather.irf("tfp", periods=2, states=16))


def test_a_variable_that_only_the_shock_moves_is_in_points_and_says_so(weather, monkeypatch):
    monkeypatch.setattr(weather.economy, "variables", lambda now: {"damage": now.damage})
    with pytest.warns(UserWarning, match="points .* for 'damage'"):
        assert weather.irf("hail", periods=1, states=16)["damage"][0] == pytest.approx(10)


def test_what_is_linear_in_later_shocks_has_no_sampling_error(weather):
    response = weather.irf("regime", periods=4, states=4, draws=2)
    np.testing.assert_allclose(response[["harvest", "harvest_se"]], 0, atol=1e-12)


def test_an_economy_without_regimes_refuses_one(growth):
    with pytest.raises(InputError, match="no Markov shock"):
        growth.irf("tfp", regime=0)


def test_moments_match_the_lognormal_and_the_chain(weather):
    moments, variance = weather.moments(), 0.05**2 / 0.75
    deviation = np.sqrt(np.exp(variance) * np.expm1(variance))
    np.testing.assert_allclose(
        moments.loc["Y"], [np.exp(variance / 2), deviation, 0.5, 1], rtol=0.02
    )
    np.testing.assert_allclose(moments.loc["storm"], [0.2, 0.4, 0.5, 0], atol=0.015)
    assert moments.loc["tfp_lag", "output_correlation"] == pytest.approx(0.5, abs=0.01)
    for constant in ("k_1", "$\\fixed{<i>$"):
        assert moments.loc[constant, "std"] == 0
        assert moments.loc[constant, ["autocorrelation", "output_correlation"]].isna().all()


def test_moments_of_growth_match_its_second_order_autoregression(growth):
    first = (0.7 + 0.3) / (1 + 0.7 * 0.3)
    variance = 0.02**2 * 1.21 / (0.79 * (1 - 0.49) * (1 - 0.09))
    Y = growth.moments(periods=200_000, seed=1).loc["Y"]
    assert Y["std"] / Y["mean"] == pytest.approx(variance**0.5, rel=0.015)
    assert Y["autocorrelation"] == pytest.approx(first, abs=0.005)


def test_without_an_output_there_is_no_correlation_with_it(weather, monkeypatch):
    monkeypatch.setattr(type(weather.economy), "output", "GDP")
    assert list(weather.moments(periods=100)) == ["mean", "std", "autocorrelation"]

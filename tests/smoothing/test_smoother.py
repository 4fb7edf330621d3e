"""The smoother against statsmodels, and against likelihoods in closed form."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from seqspace import InputError

pytestmark = pytest.mark.filterwarnings("error::seqspace.base.notices.Notice")

NAN = np.nan


def by_statsmodels(data, errors):
    """`Cycle`, with an empty date in front so that the first shocks are disturbances too."""
    smoother = KalmanSmoother(2, 4, 3, tolerance=0)
    smoother.bind(np.vstack([[NAN, NAN], data - [0, 2]]))
    smoother["design"] = [[1, 1, 0, -1], [-1, 1, 1, 0]]
    smoother["transition"] = [[0.9, 0, 0, 0], [0.2, 0.5, 0, 0], [0, 0, 0, 0], [1, 1, 0, 0]]
    smoother["selection"], smoother["state_cov"] = np.eye(4, 3) * [0.5, 1, 0.3], np.eye(3)
    smoother["obs_cov"] = np.diag(np.square(errors))
    smoother.initialize_stationary()
    return smoother.smooth()


@pytest.mark.parametrize("error", [0.0, 0.4])
def test_a_linear_model_with_gaps_equals_statsmodels(cycle, error):
    data = cycle.simulate(periods=200, seed=3)[["dy", "p"]]
    data.iloc[20:24, 0] = data.iloc[22:40:3, 1] = data.iloc[-3:] = NAN
    history, theirs = cycle.smooth(data, errors={"p": error}), by_statsmodels(data, [0, error])
    shocks = ["supply", "demand", "blip"]
    variances = np.einsum("iit->ti", theirs.smoothed_state_disturbance_cov)[:-1]
    assert history.converged and abs(history.log_likelihood - theirs.llf) < 1e-6
    assert (
        np.abs(history.path[shocks] - theirs.smoothed_state_disturbance.T[:-1]).max().max() < 1e-6
    )
    np.testing.assert_allclose(history.std[shocks] ** 2, variances, atol=1e-6)
    np.testing.assert_allclose(history.path.gap, theirs.smoothed_state[1, 1:], atol=1e-6)
    np.testing.assert_allclose(history.std.gap**2, theirs.smoothed_state_cov[1, 1, 1:], atol=1e-6)


def covariance(dates):
    return 0.8 ** np.abs(np.subtract.outer(dates, dates)) / (1 - 0.8**2)


def test_a_series_that_is_not_linear_has_its_jacobian_in_the_likelihood(floored):
    x = floored.simulate(periods=30, seed=1).wanted.to_numpy() - 1
    history = floored.smooth({"price": np.exp(x)})
    exact = stats.multivariate_normal(cov=covariance(np.arange(30))).logpdf(x) - x.sum()
    assert history.log_likelihood == pytest.approx(exact, abs=1e-3)
    np.testing.assert_allclose(history.path.news[1:], x[1:] - 0.8 * x[:-1], atol=1e-6)


def test_a_spell_at_the_bound_has_its_exact_chance_and_replays(floored):
    rate = np.array([2.4, 0.8, 0, 0, 0, 0, 1.4, 0, 3.0])
    low, whole = rate == 0, covariance(np.arange(9))
    x, known, cross = rate[~low] / 2 - 1, whole[~low][:, ~low], whole[low][:, ~low]
    weights = np.linalg.solve(known, cross.T).T
    rest = weights @ x, whole[low][:, low] - weights @ cross.T
    draws = np.random.default_rng(0).multivariate_normal(*rest, 1_000_000)
    draws = draws[(draws <= -1).all(1)]
    exact = stats.multivariate_normal(cov=known).logpdf(x) - len(x) * np.log(2)

    history = floored.smooth({"rate": rate + 0.1 * low}, bounds={"rate": 0.25})
    assert history.log_likelihood == pytest.approx(exact + np.log(len(draws) / 1e6), abs=0.03)
    np.testing.assert_allclose(history.path.wanted[low], 1 + draws.mean(0), atol=0.02)
    np.testing.assert_allclose(history.std.wanted[low], draws.std(0), atol=0.03)
    replay = floored.simulate(shocks=history.path, start=history.start)
    np.testing.assert_allclose(replay.rate, rate, atol=1e-6)
    assert floored.smooth({"rate": rate}).log_likelihood == history.log_likelihood


def test_blank_rows_make_a_conditional_forecast(floored):
    history = floored.smooth({"wanted": [2.0, NAN, 3.0, NAN]})
    np.testing.assert_allclose(history.path.wanted - 1, [1, 0.8 * 3 / 1.64, 2, 1.6], atol=1e-6)
    after = floored.simulate(shocks={"news": [0]}, start=history.end)
    assert after.wanted[0] == pytest.approx(1 + 0.8 * 1.6)


def test_given_regimes_count_in_the_likelihood(stormy):
    data = {"x": [0.5, -3.0, 1.5], "storm": [0, 1, 1]}
    history = stormy.smooth(data)
    exact = stats.norm(0, [1, 3, 3]).logpdf(data["x"]).sum() + np.log(0.8 * 0.1 * 0.6)
    assert history.log_likelihood == pytest.approx(exact, abs=1e-6)
    np.testing.assert_allclose(history.path.news, [0.5, -1, 0.5], atol=1e-6)
    with pytest.raises(InputError, match="no column 'storm'"):
        stormy.smooth({"x": [0.5]})


def test_the_shocks_parts_add_up_and_are_drawn(cycle):
    history = cycle.smooth(cycle.simulate(periods=20, seed=1)[["y", "p"]])
    parts = history.decomposition("p")
    np.testing.assert_allclose(parts.sum(axis=1), history.path.p)
    np.testing.assert_allclose(parts.blip, 0.3 * history.path.blip, atol=1e-12)
    assert parts.interaction.abs().max() < 1e-12
    titles = [panel.get_title() for panel in history.figure("gap").axes]
    assert titles[:3] == ["gap", "gap: each shock's part", "shock: supply"]


DATES = pd.period_range("2008Q1", periods=4, freq="Q")


def test_data_outside_the_solved_states_are_named_by_date(floored):
    data = pd.DataFrame({"wanted": [1, 2, 30, 2]}, DATES)
    with pytest.warns(UserWarning, match="outside the solved states in 2008Q3, where"):
        history = floored.smooth(data)
    assert history.path.index.equals(DATES)


def test_data_that_no_path_gives_do_not_converge(floored):
    with pytest.warns(UserWarning) as caught:
        history = floored.smooth(pd.DataFrame({"wave": [0.1, 1.5, 0.3, 0]}, DATES))
    assert "not converged, least of all in 2008Q2" in str(caught[0].message)
    assert not history.converged and np.isnan(history.log_likelihood)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ({"wanted": [1, 2], "price": [1, 2]}, {}, "no likelihood.* price .* 2 series .* 1 shock"),
        ({"rate": [1, -1]}, {}, "rate is below its bound of 0 in period 1"),
        ({"price": [1, 2]}, {"bounds": {"price": 1}}, "no bound of this solution holds price up"),
        ({"rate": [1, 2]}, {"errors": {"rat": 1}}, "did you mean 'rate'"),
        ({"rate": [1, 2]}, {"errors": {"rate": -1}}, "make it positive"),
        ({"rate": [NAN]}, {}, "has no value"),
        ({"gdp": [1]}, {}, "no column names a series"),
        (3, {}, "data must be"),
    ],
)
def test_what_has_no_answer_is_refused(floored, data, options, message):
    with pytest.raises(InputError, match=message):
        floored.smooth(data, **options)


def test_an_identity_between_series_is_named(cycle):
    with pytest.raises(InputError, match="leaves dy no freedom in period 1, since the shocks do"):
        cycle.smooth({"y": [5, 6], "dy": [0, 1]})

"""Policies over the state, the stochastic steady state, variance shares and welfare."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from seqspace import InputError

ALPHA, BETA, RHO, SIGMA = 0.3, 0.9, 0.7, 0.02
REST = (ALPHA * BETA) ** (1 / (1 - ALPHA))


def test_a_slice_is_the_closed_form(growth):
    table = growth.policy(["I", "A"], over="K")
    assert table.index.name == "K" and table.index[0] < REST < table.index[-1]
    np.testing.assert_allclose(table.A, 1, atol=2e-3)
    np.testing.assert_allclose(table.I, ALPHA * BETA * table.A * table.index**ALPHA, rtol=1e-8)


def test_a_slice_holds_its_regime_and_warns_far_out(weather):
    for regime, outlook in ((None, 0.1), (1, 0.6)):
        table = weather.policy(over="x", values=[0.0, 0.1], regime=regime)
        np.testing.assert_allclose(table[["Y", "outlook"]], [[1, outlook], [np.exp(0.1), outlook]])
    with pytest.warns(UserWarning, match="such as 3, lie outside the solved states"):
        weather.policy("k", over="x", values=[0, 3])
    with pytest.raises(InputError, match="unknown entry of the state 'Y'"):
        weather.policy(over="Y")


def test_the_stochastic_steady_state_stays_in_the_usual_regime(weather):
    rest = weather.stochastic_steady_state()
    assert [rest["storm"], rest["outlook"], *rest["k"]] == pytest.approx([0, 0.1, 0, 1, 2])


def test_each_variable_owes_its_variance_to_its_own_shock(weather):
    shares = weather.variance_decomposition()
    assert shares.tfp["Y"] == shares.regime["storm"] == 1
    # Damage is storm times hail. Redrawing the storm changes it in 2 · 0.2 · 0.8 of the periods.
    assert shares.hail["harvest"] == pytest.approx(0.4 / (0.4 + 0.32), abs=0.02)
    assert shares.loc["$\\fixed{<i>$"].isna().all()


@pytest.mark.filterwarnings("ignore:.*sees only shocks")
def test_welfare_is_the_closed_form_value_function(growth):
    saved, capital, tfp = ALPHA * BETA, 0.9 * REST, 0.02
    constant = (np.log(1 - saved) + saved / (1 - saved) * np.log(saved)) / (1 - BETA)
    exact = constant + (ALPHA * np.log(capital) + tfp / (1 - RHO * BETA)) / (1 - saved)
    found = growth.welfare("log(C)", discount=BETA, start={"K": capital, "log_A": tfp}, paths=8)
    assert found.value == pytest.approx(exact, abs=1e-6)


def test_welfare_counts_risk_and_says_how_surely(growth):
    t = np.arange(3000)
    variance = SIGMA**2 * (1 - RHO ** (2 * t + 2)) / (1 - RHO**2)
    exact = (0.99**t * np.exp(variance / 2)).sum()
    value, error = growth.welfare("A", discount=0.99)
    assert abs(value - exact) < 4 * error < 0.1 * (exact - 100)
    with pytest.raises(InputError, match=r"discount must be a number in \[0, 1\)"):
        growth.welfare("A", discount=1)


def test_the_commands_print_the_same_tables(growth, command):
    def table(*words):
        status, out, _ = command(words[0], growth.path, *words[1:])
        assert status == 0
        return pd.read_csv(io.StringIO(out))

    sliced = table("policy", "--over", "K", "--variables", "K,I", "--range", 0.15, 0.16)
    assert list(sliced) == ["K", "I"] and sliced.K.iloc[[0, -1]].tolist() == [0.15, 0.16]
    assert table("variance", "--horizon", 2).tfp.tolist() == [1] * 5
    summed = table("welfare", "--sum=-1/A^0", "--discount", 0.5, "--paths", 4)
    assert summed["sum"][0] == "'-1/A^0" and summed.value[0] == pytest.approx(-2)
    out = command("steady", growth.path, "--stochastic", "--json")[1]
    assert json.loads(out)["variables"]["K"] == pytest.approx(REST)

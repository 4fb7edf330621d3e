"""The economy that equations become, against closed forms."""

import numpy as np
import pytest

import seqspace
from seqspace.heads import Positive
from seqspace.testing import check_economy

SHOCKS = "shocks; var e; stderr 0.1; end;"
IMPULSE = [1.0, 0, 0, 0, 0, 0]
QUIET = {"trainer": {"enable_progress_bar": False}, "check": {"states": 128}}


def seen(economy):
    return len(economy.steady.state) - len(economy.carried)


def test_it_has_the_smallest_state_and_few_heads(read, growth):
    reports = "end;\nvar g old; model; g = log(y/y(-1)); old = k(-3); end;\ninitval;"
    economy = read(growth(("end;\ninitval;", reports)))
    assert seen(economy) == 2
    assert [type(head) for head in economy.heads().values()] == [Positive]
    check_economy(economy)


def test_it_solves_to_the_closed_form_with_dynares_dates(read, growth, tmp_path):
    # E[exp(z(+2))] is lognormal, so a lead of two is wrong if it is shortened inside the exp.
    text = growth(
        ("var y c k z;", "var y c k z ahead p t;\npredetermined_variables k;"),
        ("y(+1)/k;", "y(+1)/k(+1);"),
        ("k(-1)^alpha", "k^alpha"),
        ("c + k = y;", "c + k(+1) = y; ahead = exp(z(+2)); p = p(-1) + z; t = c/STEADY_STATE(c);"),
        ("stderr 0.02", "stderr 0.05"),
    )
    path = seqspace.solve(read(text), out=tmp_path / "run", **QUIET).simulate(periods=40)
    rest = (0.3 * 0.95) ** (1 / 0.7)
    np.testing.assert_allclose(path.k, 0.3 * 0.95 * path.y, rtol=1e-6)
    np.testing.assert_allclose(path.y, np.exp(path.z) * path.k.shift(fill_value=rest) ** 0.3)
    np.testing.assert_allclose(path.ahead, np.exp(0.64 * path.z + 0.05**2 * 1.64 / 2), rtol=1e-5)
    np.testing.assert_allclose(path.p, path.z.cumsum(), atol=1e-12)
    np.testing.assert_allclose(path.t_value, path.c / (rest**0.3 - rest))


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        ("z = e(-3); x = 0.5*x(+1) + z;", [0.0125, 0.025, 0.05, 0.1, 0, 0]),
        ("z = 0.5*z(-2) + e; x = z(+2) + e(+1);", [0.05, 0, 0.025, 0, 0.0125, 0]),
        ("z = 0.5*z(-1) + e; x = EXPECTATION(-2)(z);", [0, 0, 0.025, 0.0125, 0.00625, 0.003125]),
        ("z = 0.5*z(-1) + e; x = diff(z);", [0.1, -0.05, -0.025, -0.0125, -0.00625, -0.003125]),
        # The debt z explodes unless x pays for the shock at once.
        ("z = 2*z(-1) + e - x; x(+1) = 0;", [0.1, 0, 0, 0, 0, 0]),
        # Solving the first for x would divide by a z of zero.
        (
            "x*z + z = 0.5*z(-1) + e; x = 0.5*x(+1) + z;",
            np.array([0.1 / 0.75]) * 0.5 ** np.arange(6),
        ),
    ],
)
def test_leads_and_lags(read, linear_path, equations, expected):
    economy = read(f"var x z; varexo e; model; {equations} end; {SHOCKS}")
    np.testing.assert_allclose(linear_path(economy, e=IMPULSE).x, expected, atol=1e-7)


def test_a_level_that_money_and_prices_share_is_carried(read, linear_path):
    text = f"""var m p g r real; varexo e; model;
    m = g*m(-1); log(g) = 0.5*log(g(-1)) + e; r*p/p(+1) = 1/0.9; real = m/p; real = 2/r;
    end; steady_state_model; g = 1; r = 1/0.9; p = 1; real = 2/r; m = real; end; {SHOCKS}"""
    path = linear_path(read(text), e=IMPULSE)
    money = 0.1 * np.cumsum(0.5 ** np.arange(6))
    np.testing.assert_allclose(path.m / 1.8 - 1, money, atol=1e-7)
    # p = m + E[p(+1) - p] in logs, so prices lead money by a third of its growth.
    np.testing.assert_allclose(path.p - 1, money + 0.1 * 0.5 ** np.arange(6) / 3, atol=1e-7)


def test_logs_and_net_rates_respond_in_points(read, growth):
    text = growth(
        ("var y c k z;", "var y c k z log_y r;"),
        ("c + k = y;", "c + k = y; log_y = log(10*y); 1/c = beta*(1 + r)/c(+1);"),
    )
    assert read(text).rates == ("z", "log_y", "r")


def test_a_price_whose_log_is_reported_is_solved_in_logs(growth, write):
    claim = "V = beta*c/c(+1)*(V(+1) + y(+1) - 2*k(+1));\nlog_V = log(V);\nz = rho"
    text = growth(("c k z;", "c k z V log_V;"), ("z = rho", claim), ("y = 0.6;", "y = 0.6; V = 4;"))
    assert type(seqspace.economy(write(text)).heads()["V"]) is seqspace.heads.Positive


@pytest.mark.parametrize(("share", "is_head"), [(0.1, False), (0.98, True)])
def test_an_expected_difference_of_like_terms_is_a_head(write, share, is_head):
    text = f"""var z p q gap v; varexo e;
    model;
    z = 0.5*z(-1) + 0.1*e;
    p = 0.5*p(+1) + z;
    q = 0.5*q(+1) + {share}*z;
    gap = p + p^3 - q - q^3;
    v = 0.5*v(+1) + gap(+1);
    end;
    {SHOCKS} stoch_simul;"""
    assert ("gap" in seqspace.economy(write(text)).heads()) == is_head

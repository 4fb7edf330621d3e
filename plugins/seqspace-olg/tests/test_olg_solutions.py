import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
import yaml
from scipy.optimize import brentq

import seqspace

CONFIGS = Path(__file__).parents[3] / "configs"
# Nothing here is a default or 1, so that no term can drop out unseen.
SMALL = {
    "cohorts": 8,
    "labor": [1, 2, 3, 4, 3, 2, 0, 0],
    "alpha": 0.3,
    "beta": 0.9,
    "gamma": 2.5,
    "delta": 0.2,
    "rho": 0.7,
    "sigma": 0.02,
    "adjustment_cost": 0.2,
    "bond_supply": 0.1,
    "disaster_rho": 0.3,
    "disaster_mu": -0.6,
    "disaster_sigma": 0.15,
    "stay_normal": 0.9,
    "stay_disaster": 0.5,
}


def solve(directory, calibration, steps, **settings):
    return seqspace.solve(
        "olg",
        calibration=calibration,
        trainer={"max_steps": steps},
        check={"states": 512},
        out=directory / "run",
        **settings,
    )


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return solve(tmp_path_factory.mktemp("small"), SMALL, 700, training={"nodes": 3})


@pytest.fixture(scope="module")
def bondless(tmp_path_factory):
    return solve(
        tmp_path_factory.mktemp("bondless"), SMALL | {"bond_supply": 0}, 200, training={"nodes": 3}
    )


def by_age(path, name):
    return path.filter(regex=rf"^{name}_\d+$").to_numpy()


def next_regimes(c, regime):
    """(probability, tfp, regime, depreciation) at each of next period's nodes."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(3)
    rule = list(zip(nodes, weights / weights.sum(), strict=True))
    odds = c.stay_disaster if regime else 1 - c.stay_normal
    return [((1 - odds) * u, x, 0, 0.0) for x, u in rule] + [
        (odds * u * v, x, 1, y) for (x, u), (y, v) in itertools.product(rule, rule)
    ]


def bids_and_capital_gaps(solution, past):
    """What each cohort would pay for a bond after the shocks `past`, and its capital ĉ/c − 1,
    from simulated paths alone. Also returns the path under the last node."""
    c, t = solution.economy.calibration, len(past) - 1
    bids = payoff = 0
    for odds, *shock in next_regimes(c, past.regime.iloc[-1]):
        ahead = pd.DataFrame([shock, [0.0, 0, 0.0]], columns=past.columns)
        path = solution.simulate(shocks=pd.concat([past, ahead], ignore_index=True))
        consumption, k = by_age(path, "c"), np.pad(by_age(path, "k"), ((0, 0), (0, 1)))
        discount = odds * c.beta * (consumption[t + 1, 1:] / consumption[t, :-1]) ** -c.gamma
        saved = 2 * c.adjustment_cost * (k[t + 2, 2:] - k[t + 1, 1:-1])
        bids = bids + discount
        payoff = payoff + discount * (1 - path.delta[t + 1] + path.r[t + 1] + saved)
    cost = 1 + 2 * c.adjustment_cost * (k[t + 1, 1:-1] - k[t, :-2])
    return bids, (cost / payoff) ** (1 / c.gamma) - 1, path


PAST = pd.DataFrame(
    {"tfp": [0.5, -1.0, 1.5, 0.7], "regime": [0, 1, 0, 1], "depreciation": [0.0, 1.0, 0.0, -0.8]}
)


def test_reaches_the_published_accuracy(small):
    for errors in small.accuracy()["residuals"].values():
        assert errors["mean"] < 3e-4
        assert errors["worst"]["p90"] < 1e-3


def test_residuals_are_the_households_conditions(small):
    bids, capital_gap, path = bids_and_capital_gaps(small, PAST)
    t = len(PAST) - 1
    gaps = {"bond": (path.p[t] / bids) ** (1 / SMALL["gamma"]) - 1, "capital": capital_gap}

    model = small.model
    today = model.rest(1)
    for row in torch.tensor(PAST.to_numpy())[:, :, None]:
        regime = torch.stack([1 - row[1], row[1]], -1)
        today = model.step(today, seqspace.Values(tfp=row[0], regime=regime, depreciation=row[2]))
    reported = model.economy.residuals(today.values, model.future(today))

    for name, gap in gaps.items():
        holding = by_age(path, name[0].replace("c", "k"))[t + 1, 1:] / by_age(path, "c")[t, :-1]
        expected = gap + holding - np.hypot(gap, holding)
        assert np.abs(expected).max() < 2e-3
        assert reported[name].value[0].numpy() == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("solved", ["small", "bondless"])
def test_budgets_hold_and_markets_clear(solved, request):
    solution = request.getfixturevalue(solved)
    c, path = solution.economy.calibration, solution.simulate(periods=100, seed=1)
    k, b, consumption = (by_age(path, name) for name in "kbc")
    k_next, b_next = (np.roll(held[1:], -1, axis=1) for held in (k, b))
    w, r, delta, p = (path[name].to_numpy()[:-1, None] for name in ("w", "r", "delta", "p"))
    costs = c.adjustment_cost * (k_next - k[:-1]) ** 2
    cash = np.array(SMALL["labor"]) / 15 * w + b[:-1] + (1 - delta + r) * k[:-1]

    assert min(k.min(), b.min()) == 0 and not k[:, 0].any() and not b[:, 0].any()
    assert consumption[:-1] == pytest.approx(cash - p * b_next - k_next - costs, abs=1e-12)
    assert b.sum(1) == pytest.approx(c.bond_supply, abs=1e-12)
    investment = path.K.shift(-1) - (1 - path.delta) * path.K
    left = path.A * path.K**c.alpha + (1 - path.p) * c.bond_supply - path.C - investment
    assert left[:-1].to_numpy() == pytest.approx(costs.sum(1), abs=1e-12)


def test_shocks_follow_their_laws(small):
    path = small.simulate(periods=100, seed=1)
    log_A, log_D = np.log(path.A), np.log(0.4 / path.delta - 1)
    assert path.regime.any()
    assert (log_A - 0.7 * log_A.shift() - 0.02 * path.tfp).abs().max() < 1e-12
    hit = path.regime * (-0.6 + 0.15 * path.depreciation)
    assert (log_D - 0.3 * log_D.shift() - hit).abs().max() < 1e-12


def test_without_bonds_the_price_is_the_highest_bid(bondless):
    bids, _, path = bids_and_capital_gaps(bondless, PAST)
    assert path.p[len(PAST) - 1] == pytest.approx(bids.max(), rel=1e-10)


def test_two_cohorts_with_log_utility_match_their_exact_solution(tmp_path):
    """The young save β/(1 + β) of the wage, and p makes them content to hold all the bonds."""
    exact = {"cohorts": 2, "labor": [1, 0], "gamma": 1, "adjustment_cost": 0, "disaster_rho": 0}
    solution = solve(tmp_path, SMALL | exact, 400)
    c, path = solution.economy.calibration, solution.simulate(periods=40, seed=2)

    def price(K, today):
        odds, tfp, regime, depreciation = np.transpose(next_regimes(c, today.regime))
        delta = (
            2 * c.delta / (1 + np.exp(regime * (c.disaster_mu + c.disaster_sigma * depreciation)))
        )
        R = 1 - delta + c.alpha * today.A**c.rho * np.exp(c.sigma * tfp) * K ** (c.alpha - 1)
        weights = odds / (c.bond_supply + R * K)
        return weights.sum() / (weights @ R)

    def unspent(K, today):
        return c.beta / (1 + c.beta) * today.w - K - c.bond_supply * price(K, today)

    for today, K_next in zip(path.itertuples(), path.K[1:], strict=False):
        K = brentq(unspent, 1e-6, 1, args=(today,))
        assert (K_next, today.p) == pytest.approx((K, price(K, today)), rel=5e-4)


@pytest.mark.filterwarnings("ignore:the riskless economy")
def test_an_explosive_steady_state_is_solved_with_a_warning(tmp_path):
    accuracy = solve(tmp_path, {"cohorts": 3}, 400).accuracy()
    assert any("only approximate" in warning for warning in accuracy["warnings"])
    assert accuracy["residuals"]["capital"]["mean"] < 1e-3


@pytest.mark.filterwarnings("ignore:residual .* is inaccurate")
def test_the_papers_recipe_runs_through_every_stage(tmp_path):
    settings = yaml.safe_load((CONFIGS / "paper/olg.yaml").read_text())
    assert sum(stage["steps"] for stage in settings["stages"]) == 12_845_056
    del settings["economy"]
    settings["network"]["width"] = 16
    settings["training"] |= {"batch_size": 8, "pool_batches": 2, "threads": 1}
    solution = solve(tmp_path, {"cohorts": 12}, 14, **settings)
    assert (solution.progress.steps, solution.progress.skipped_steps) == (14, 0)
    path = solution.simulate(periods=5)
    assert by_age(path, "b").sum(1) == pytest.approx(0.75)


def test_the_retirement_example_has_a_stable_steady_state():
    calibration = yaml.safe_load((CONFIGS / "olg-retirement.yaml").read_text())["calibration"]
    economy = seqspace.economy("olg", calibration=calibration)
    assert economy.steady.state.k[-4:].min() > 0
    assert not economy.cautions()

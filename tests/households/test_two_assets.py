"""Households with two assets, against direct maximisation and their own identities."""

import numpy as np
import pytest
import torch
from scipy.optimize import minimize

import seqspace
from benchmarks.households import linear_responses
from seqspace import InputError
from seqspace.contract.evaluation import steady_period
from seqspace.households import TwoAssetGrid, TwoAssetHouseholds
from seqspace.households.portfolios import Budget, Grids, choose
from seqspace.numerics import log_grid
from tests.households.test_block import INCOME, savers

PRICES = {"beta": 0.93, "r_a": 0.05, "r_b": 0.02, "wage": 1.0, "chi0": 0.3, "chi1": 1.5}


def investors(prices=lambda x: PRICES, **block):
    class Investors(savers(prices, TwoAssetHouseholds, gamma=2, **block)):
        options = TwoAssetGrid(points=12, top=10, illiquid_points=14, illiquid_top=40)

        def variables(self, now):
            return {name: now[name] for name in ("C", "A", "B")}

    return Investors


def test_choices_maximise_utility_under_a_known_value():
    def later(a, b):
        return -6 / (1 + a + b) - 1 / (2 + b)

    illiquid, liquid = (log_grid(low=0, high=top, points=400, shift=0.5) for top in (20, 10))
    by_a = 6 / (1 + illiquid[:, None] + liquid) ** 2
    by_b = by_a + 1 / (2 + liquid) ** 2
    grids = Grids(illiquid, liquid, torch.arange(200).double() / 200)
    budget = Budget(*torch.tensor([1.05, 1.01, 0.2, 0.3, 2.0]).double().view(5, 1, 1, 1))
    found = choose(torch.stack([by_b**-0.5, by_a / by_b])[None], grids, budget, 2)
    corners = set()
    for i, k in [(0, 0), (0, 200), (20, 0), (150, 0), (150, 150), (300, 10), (300, 380)]:
        held, cash = 1.05 * float(illiquid[i]), 1.01 * float(liquid[k]) + 0.2

        def loss(x, held=held, cash=cash):
            c = cash + held - x.sum() - (x[0] - held) ** 2 / (held + 0.3)
            return 1 / max(c, 1e-9) - later(*x)

        best = minimize(loss, [held, 0], bounds=[(0, None)] * 2, method="SLSQP", tol=1e-15)
        assert [found[name][0, i, k] for name in "ab"] == pytest.approx(best.x, abs=1e-3)
        corners.add(tuple(best.x < 1e-9))
        # The envelope theorem.
        slopes = [
            (loss(best.x, cash=cash) - loss(best.x, cash=cash + 1e-7)) / 1e-7 * 1.01,
            (loss(best.x, held=held) - loss(best.x, held=held + 1e-7)) / 1e-7 * 1.05,
        ]
        assert found["marginal"][0, :, i, k].tolist() == pytest.approx(slopes, rel=5e-3)
    assert len(corners) == 4


def test_the_steady_state_keeps_its_budget_and_each_types_share():
    given = PRICES | {"beta": {"patient": 0.93, "impatient": 0.9}}
    economy = investors(lambda x: given, bottom=-0.5, types={"patient": 0.3, "impatient": 0.7})()
    now = steady_period(economy, 1)
    assert float(now.C + now.COST) == pytest.approx(
        float(1 + 0.05 * now.A + 0.02 * now.B), rel=1e-7
    )
    assert now.mass[0].sum((1, 2)).tolist() == pytest.approx([0.15, 0.15, 0.35, 0.35])
    e = INCOME.levels.repeat(2)[:, None, None]
    assert float(now.UCE) == pytest.approx(float((now.mass * e / now.c**2).sum()))
    assert now.b.min() == -0.5


def test_a_few_directions_respond_as_every_cell_does():
    kind = investors(lambda x: PRICES | {"r_a": 0.05 + x, "wage": 1 - x, "chi1": 1.5 + 5 * x})
    small = {"points": 10, "illiquid_points": 10}
    few, every = (
        linear_responses(kind(options=small | {"knots": knots}), 20)["e"] for knots in (20, None)
    )
    for name in "CAB":
        np.testing.assert_allclose(few[name], every[name], atol=2e-3 * every[name].abs().max())


def test_the_check_names_the_setting_of_each_grid(tmp_path):
    kind = investors(lambda x: PRICES | {"wage": 1 + x})
    short = {"options": {"illiquid_top": 12}, "trainer": {"max_steps": 1}, "check": {"states": 32}}
    with pytest.raises(seqspace.SolutionError):
        seqspace.solve(kind, out=tmp_path, **short)
    with pytest.warns(UserWarning):
        solution = seqspace.load(tmp_path, kind)
    advice = [warning.rpartition("; ")[2] for warning in solution.accuracy()["warnings"]]
    settings = ("illiquid_top", "illiquid_points", "points")
    assert {f"raise options.{setting}" for setting in settings} <= set(advice)
    assert "raise options.top" not in advice
    assert solution.distributions()["illiquid"].to_numpy().sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ({}, {"illiquid_top": 2}, r"illiquid wealth does not fit .* raise options\.illiquid_top"),
        ({"r_b": 0.05}, {"top": 1}, r"' liquid wealth does not fit .* raise options\.top"),
        ({}, {"points": 10_000, "illiquid_points": 10_000}, "GB .* lower options.points or"),
        ({"r_a": 0.08}, {}, "save without limit"),
        ({"chi1": 0}, {}, "positive chi0 and chi1"),
        ({"wage": -1}, {}, "cannot pay for any consumption"),
        ({"r": 0.02}, {}, "input of households with two assets 'r'"),
    ],
)
def test_a_mistake_gets_one_line(change, options, cause):
    with pytest.raises(InputError, match=cause) as caught:
        seqspace.steady(investors(lambda x: PRICES | change), options=options)
    assert "\n" not in str(caught.value)

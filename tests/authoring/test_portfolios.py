"""Portfolios as authors write them: from a rough guess, with limits and without."""

import re
from pathlib import Path

import numpy as np
import pytest
import torch

import seqspace
from benchmarks.economies import cohort_portfolios

PAGE = Path(__file__).parents[2] / "docs" / "portfolios.md"


@pytest.fixture(scope="module")
def savers():
    code = re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.S)[0]
    names = {}
    exec(code.partition("\nsolution = ")[0], names)
    return names["Savers"]


@pytest.fixture(scope="module")
def solution(savers, tmp_path_factory):
    settings = {"training": {"nodes": 5, "tolerance": 1e-3}, "check": {"states": 512}}
    return seqspace.solve(savers, out=tmp_path_factory.mktemp("savers"), **settings)


def by_age(path, name):
    return path.filter(regex=rf"^{name}_\d+$").to_numpy()


def test_the_steady_state_is_the_life_cycle_of_one_return(savers):
    rest, c = seqspace.steady(savers()), savers.calibration
    R = 1 - c.delta + c.alpha * rest["K"] ** (c.alpha - 1)
    consumption = np.array(rest["c"])
    assert rest["price"] == pytest.approx(1 / R)
    assert consumption[1:] / consumption[:-1] == pytest.approx((c.beta * R) ** (1 / c.gamma))
    assert consumption.sum() == pytest.approx(rest["K"] ** c.alpha - c.delta * rest["K"])


def test_holdings_meet_their_euler_equations_and_limits(solution):
    """From simulated paths alone: a cohort values an asset at its price if it holds it."""
    c, past = solution.economy.calibration, [0.5, -1.5, 1.0, 0.8]
    nodes, weights = np.polynomial.hermite_e.hermegauss(5)
    safe = risky = 0
    for node, weight in zip(nodes, weights / weights.sum(), strict=True):
        path = solution.simulate(shocks={"wear": [*past, node]})
        today, tomorrow = by_age(path, "c")[-2:]
        discount = weight * c.beta * (tomorrow[1:] / today[:-1]) ** -c.gamma
        R = 1 - c.delta - c.sigma * node + c.alpha * path.K.iloc[-1] ** (c.alpha - 1)
        safe, risky = safe + discount / path.price.iloc[-2], risky + discount * R
    bonds = by_age(path, "b")[-1]
    assert solution.accuracy()["verdict"] == "passed"
    assert bonds.sum() == pytest.approx(c.debt) and (bonds[:2] == 0).all()
    assert risky == pytest.approx(1, abs=1e-4)
    assert safe[bonds > 0] == pytest.approx(1, abs=1e-4)
    assert (safe[:2] < 1 - 2e-4).all()


def test_a_run_opens_with_the_usual_choices_that_it_was_solved_with(solution, savers):
    opened = seqspace.load(solution.path, savers)
    assert opened.simulate(periods=20).equals(solution.simulate(periods=20))


def test_cohorts_with_log_utility_leave_an_arbitrary_split(tmp_path, monkeypatch):
    """All then hold the same mix, so nobody holds a bond that is in zero net supply."""
    monkeypatch.setattr(cohort_portfolios, "J", 5)

    class Split(cohort_portfolios.CohortPortfolios):
        def guess(self):
            even = super().guess()
            bonds = torch.tensor([0.02, -0.01, 0.0])
            return seqspace.SteadyState(state=even.state, policy=even.policy | {"bonds": bonds})

    solution = seqspace.solve(Split, out=tmp_path, check={"states": 512})
    assert solution.accuracy()["verdict"] == "passed"
    assert np.abs(by_age(solution.simulate(periods=200), "b")[20:]).max() < 1e-4

"""The economies of docs/households.md. Expected values are `sequence-jacobian`'s, as
benchmarks/references/households.py computes them."""

from functools import partialmethod

import pytest

import seqspace
from benchmarks.households import documented, examples, linear_responses
from seqspace.testing import check_economy

PERIODS = [0, 1, 4, 12]


def assert_near(found, expected):
    peak = max(map(abs, expected))
    assert found.to_numpy()[PERIODS] == pytest.approx(expected, abs=0.005 * peak)


def test_the_tutorial_takes_under_60_lines():
    assert len(examples()[0].splitlines()) < 60


def test_the_tutorials_linear_solution():
    economy = documented("Huggett")()
    assert seqspace.steady(economy)["beta"] == pytest.approx(0.947666249, abs=1e-8)
    rate = linear_responses(economy)["endowment"].r
    assert_near(rate, [-2.9415945e-03, -8.2010870e-04, -7.1531093e-04, -9.3901320e-05])


def test_the_linear_solution_with_hours():
    economy = documented("Hours")()
    found = economy.steady.unknowns
    assert (found.beta, found.chi) == pytest.approx((0.948235, 0.724463), rel=1e-4)
    responses = linear_responses(economy)["tfp"]
    assert_near(responses.K, [0, 0.0117614, 0.027819, 0.0213416])
    assert_near(responses.L, [0.0009195, 0.0002014, -0.0008671, -0.0008561])
    check_economy(economy)


def test_savers_build_wealth_until_they_retire():
    wealth = seqspace.steady(documented("Savers"))["A_by_age"]
    assert wealth[:6] == sorted(wealth[:6]) and wealth[5:] == sorted(wealth[5:], reverse=True)


def test_investors_hold_both_assets():
    found = seqspace.steady(documented("Investors"))
    assert found["A"] > found["B"] > 0


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_tutorial_runs_and_clears_the_goods_market(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    short = {"trainer": {"max_steps": 2}, "check": {"states": 64}}
    names = {}
    exec(examples()[0], names)
    monkeypatch.setattr(names["Huggett"], "recipe", lambda self: short)
    monkeypatch.setattr(seqspace.Solution, "irf", partialmethod(seqspace.Solution.irf, states=8))
    exec(examples()[1], names)
    solution = names["solution"]
    path = solution.simulate(periods=50)
    assert (path.C - path.Y).abs().max() < 0.05 * path.Y.std()
    assert path.filter(like="C_by_wealth").mean(axis=1).tolist() == pytest.approx(path.C.tolist())


def test_a_saved_run_reports_its_households_beside_the_linear_responses(tmp_path, quick_solve):
    kind = documented("Huggett")
    quick_solve(kind, tmp_path, steps=1, training={"method": None}, check={"states": 64})
    figures = seqspace.load(tmp_path, kind).figures()
    panels = figures["irf_endowment"].axes
    assert any("C_by_wealth" in panel.get_title("left") + panel.get_title() for panel in panels)
    (linear,) = (line for line in panels[0].lines if line.get_linestyle() == "--")
    assert abs(linear.get_ydata()).max() > 0
    assert figures["distributions"].axes

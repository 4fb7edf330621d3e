from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import seqspace
from seqspace import Future, Values
from seqspace.contract.evaluation import steady_period, watching_guards

PAPER = Path(__file__).parents[3] / "configs" / "paper" / "retirement.yaml"
CALIBRATION = {
    "alpha": 0.36,
    "delta": 0.25,
    "delta_factors": [0.9, 1.0, 1.4],
    "efficiency": [0.6, 1.1, 1.8],
    "home_income": 0.12,
    "work_cost": 1.5,
}
SMALL = {"options": {"points": 60}, "check": {"states": 128}}
REGIMES = [0, 1, 2, 2, 0, 0, 1, 2, 0, 0, 0, 0]


@pytest.fixture(scope="module")
def solution(tmp_path_factory):
    out = tmp_path_factory.mktemp("retirement") / "run"
    return seqspace.solve(
        "retirement", calibration=CALIBRATION, trainer={"max_steps": 400}, out=out, **SMALL
    )


@pytest.fixture(scope="module")
def periods(solution):
    today, path = solution.model.rest(1), []
    for regime in REGIMES:
        today = solution.model.step(today, Values(regime=torch.eye(3).double()[[regime]]))
        path.append(today.values)
    return path


def test_a_short_run_is_far_better_than_the_steady_state(solution):
    residuals = solution.accuracy()["residuals"]
    assert set(residuals) == {"continuation", "consumption", "participation"}
    assert residuals["consumption"]["mean"] < 5e-5
    assert residuals["participation"]["mean"] < 1e-3


def test_factors_are_paid_all_of_output(solution):
    path = solution.simulate(shocks=pd.DataFrame({"regime": REGIMES}))
    assert path.K.std() > 0.005
    delta = 0.25 * np.array([0.9, 1.0, 1.4])[REGIMES]
    np.testing.assert_allclose(path.w * path.L + path.R * path.K, path.Y + (1 - delta) * path.K)


def test_goods_market_clears_along_a_path(solution, periods):
    for now, tomorrow in pairwise(periods):
        at_home = 0.3 + (now.histogram[0, 6] * (1 - now.work[0])).sum()
        variables = solution.economy.variables(now)
        supply = variables["Y"] + (1 - now.delta) * now.K + 0.12 * at_home
        torch.testing.assert_close(variables["C"] + tomorrow.K, supply, rtol=1e-7, atol=0)


def test_labour_market_clears_along_a_path(periods):
    hours = torch.tensor([0.53, 0.83, 1.04, 1.17, 1.21, 1.17, 1.04], dtype=torch.float64)
    efficiency = hours.new_tensor(CALIBRATION["efficiency"])
    for now in periods:
        at_work = now.histogram[0, :7].clone()
        at_work[6] *= now.work[0]
        supply = hours @ at_work.sum(-1) @ efficiency
        demand = now.K[0] * (0.64 / now.w[0]) ** (1 / 0.36)
        torch.testing.assert_close(supply, demand, rtol=1e-9, atol=0)


def test_each_cohort_keeps_its_mass_and_newborns_inherit(solution, periods):
    grid = solution.economy.grid
    for now, tomorrow in pairwise(periods):
        assert (tomorrow.histogram >= 0).all()
        np.testing.assert_allclose(tomorrow.histogram.sum((-2, -1)), 0.1, rtol=1e-12)
        left = (now.histogram[0, -1] * now.saving[0, -1]).sum()
        torch.testing.assert_close((tomorrow.histogram[0, 0] * grid).sum(), left)


def test_a_labour_market_that_has_not_cleared_is_reported():
    shares = {}
    for steps in (1, 5):
        economy = seqspace.economy("retirement", options={"points": 60, "newton_steps": steps})
        steady = economy.eval().steady
        far_off = Values(steady.policy, participation_guess=torch.tensor(0.02).double())
        with watching_guards(economy) as log:
            economy.period(steady.state, far_off)
        shares[steps] = sum(sum(hits) for name, hits in log.items() if "labour" in name)
    assert shares == {1: 1, 5: 0}


def test_equal_depreciation_stays_at_the_steady_state(tmp_path):
    solution = seqspace.solve(
        "retirement",
        calibration={"delta_factors": [1, 1, 1]},
        trainer={"max_steps": 100},
        out=tmp_path / "run",
        **SMALL,
    )
    path = solution.simulate(shocks=pd.DataFrame({"regime": REGIMES * 3}))
    for name, value in solution.economy.variables(steady_period(solution.economy, 1)).items():
        np.testing.assert_allclose(path[name], float(value), rtol=2e-6)
    assert solution.accuracy()["residuals"]["consumption"]["mean"] < 1e-6


@pytest.mark.parametrize("hold", ["today", "tomorrow", "nothing"])
def test_stages_hold_what_they_name_at_the_steady_state(hold):
    economy = seqspace.economy("retirement", options={"points": 60, "hold": hold}).eval()
    now, steady = steady_period(economy, 1), economy.steady

    def increments(*, delta=1.0, W=1.0):
        state = Values(steady.state, delta=delta * steady.state.delta).map(lambda x: x[None, None])
        policy = Values(steady.policy, W=W * steady.policy.W).map(lambda x: x[None, None])
        ahead = Values(state | policy | economy.period(state, policy))
        future = Future(lambda: (ahead, torch.ones(1, 1).double()))
        return economy.targets(now, future)["increments"].target

    torch.testing.assert_close(increments(), now.W.diff())
    assert torch.equal(increments(W=1.1), increments()) == (hold != "nothing")
    assert torch.equal(increments(delta=1.5), increments()) == (hold == "today")


@pytest.mark.filterwarnings("ignore::UserWarning")  # So small a run is rightly called inaccurate.
def test_the_papers_recipe_runs_through_its_stages(tmp_path):
    solution = seqspace.solve(
        PAPER,
        options={"points": 80},
        history={"memory": 10},
        network={"width": 32},
        optimizer={"learning_rate": 1e-2},
        training={"batch_size": 2, "target_rate": 0.1},
        trainer={"max_steps": 90, "log_every_n_steps": 5},
        check={"states": 32},
        out=tmp_path / "run",
    )
    events = EventAccumulator(str(next(solution.path.rglob("events.*")))).Reload()
    assert {event.value for event in events.Scalars("stage")} == {0, 1, 2}
    errors = [row["continuation/mean"] for row in solution.progress.curve]
    assert errors[-1] < errors[0] / 3
    assert solution.accuracy()["recovered"] == {"skipped_steps": 0, "restarted_paths": 0}

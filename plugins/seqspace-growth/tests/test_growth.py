from dataclasses import replace

import numpy as np
import pytest
from seqspace_growth import Growth

import seqspace
from benchmarks.references.growth import figures, time_iteration
from seqspace.heads import Share

MOVED = {"alpha": 0.3, "beta": 0.96, "gamma": 3.0, "delta": 0.08, "rho": 0.85, "sigma": 0.02}
CLOSED_FORM = MOVED | {"gamma": 1.0, "delta": 1.0}


def solve(economy, folder, calibration, steps):
    return seqspace.solve(
        economy, out=folder, calibration=calibration, trainer={"max_steps": steps}
    )


@pytest.fixture(scope="module")
def solution(tmp_path_factory):
    return solve("growth", tmp_path_factory.mktemp("growth"), MOVED, 1000)


def test_time_iteration_reproduces_the_closed_form():
    log_tfp, capital = np.linspace(-0.1, 0.1, 5), np.linspace(0.15, 0.19, 5)
    exact = 0.3 * 0.96 * np.exp(log_tfp) * capital**0.3
    assert time_iteration(CLOSED_FORM)(log_tfp, capital) == pytest.approx(exact, rel=1e-10)


class StartedWrong(Growth):
    """The steady state already holds the closed form's saving rate, so start 5% away from it."""

    def heads(self):
        return {"saving_rate": Share(scale=0.05)}

    def steady_state(self):
        steady = super().steady_state()
        return replace(steady, policy={"saving_rate": 1.05 * steady.policy["saving_rate"]})


@pytest.mark.filterwarnings("ignore:residual")
@pytest.mark.parametrize(
    ("economy", "steps", "tolerance"), [(Growth, 200, 1e-6), (StartedWrong, 1000, 1e-3)]
)
def test_training_finds_the_closed_form(tmp_path, economy, steps, tolerance):
    path = solve(economy, tmp_path, CLOSED_FORM, steps).simulate(periods=200, seed=0)
    exact = 0.3 * 0.96 * path.A * path.K**0.3
    assert path.K[1:].to_numpy() == pytest.approx(exact[:-1].to_numpy(), rel=tolerance)


def test_a_short_run_beats_the_paper(solution):
    accuracy = solution.accuracy()
    assert accuracy["verdict"] == "passed"
    assert accuracy["residuals"]["euler"]["mean"] < 5e-5


def test_the_policy_agrees_with_time_iteration(solution):
    gaps = figures(solution, periods=3000)
    assert gaps["policy_mean"] < 2e-5
    assert gaps["policy_p999"] < 1.5e-4


def test_a_path_obeys_the_accounts(solution):
    path = solution.simulate(periods=100, seed=3)
    assert path.K[0] == pytest.approx((0.3 / (1 / 0.96 - 1 + 0.08)) ** (1 / 0.7), rel=1e-12)
    assert np.allclose(path.Y, path.A * path.K**0.3)
    assert np.allclose(path.K[1:], (0.92 * path.K + path.Y - path.C)[:-1])
    assert np.allclose(
        np.log(path.A)[1:], 0.85 * np.log(path.A.to_numpy())[:-1] + 0.02 * path.tfp[1:]
    )


@pytest.mark.filterwarnings("ignore:residual")
def test_the_papers_recipe_runs_when_scaled_down(tmp_path, pytestconfig):
    config = pytestconfig.rootpath / "configs/paper/growth.yaml"
    solved = seqspace.solve(config, out=tmp_path, trainer={"max_steps": 100}, check={"states": 64})
    curve = solved.progress.curve
    assert solved.model.network.encoder.size == 100
    assert curve[-1]["loss"] < curve[0]["loss"]

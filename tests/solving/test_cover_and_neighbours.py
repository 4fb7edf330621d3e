"""Solutions that cover a start, that follow from a neighbour, and that meet targets."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import seqspace
from seqspace import InputError
from seqspace.numerics.matching import Slopes, Trial, matched

pytestmark = pytest.mark.filterwarnings("error::seqspace.base.notices.Notice")

QUIET = {"trainer": {"enable_progress_bar": False}}
EXACT = {"delta": 1.0, "gamma": 1.0}
POOR = {"K": 1.29}  # 40% of the steady state's.


def by_time_iteration(beta):
    """C(log A, K) for `growth`, by the endogenous grid method on splines."""
    tfp, saved = np.linspace(-0.35, 0.35, 15), np.geomspace(0.5, 9, 60)
    nodes, weights = np.polynomial.hermite_e.hermegauss(7)
    ahead = 0.8 * tfp[:, None] + 0.03 * nodes
    cash = np.exp(tfp)[:, None] * saved ** (1 / 3) + 0.9 * saved
    gross = 0.9 + np.exp(ahead)[..., None] * saved ** (-2 / 3) / 3
    c = 0.3 * cash
    for _ in range(120):
        marginal = CubicSpline(tfp, c)(ahead) ** -2 * gross
        own = (beta * weights / weights.sum() @ marginal) ** -0.5
        c = np.array([CubicSpline(row + saved, row)(at) for row, at in zip(own, cash, strict=True)])
    return lambda a, k: CubicSpline(saved, CubicSpline(tfp, c)(a))(k)


def worst_gap(solution, start, beta):
    path, consumption = solution.simulate(periods=40, start=start), by_time_iteration(beta)
    capital, gaps = path.K[0], []
    for row in path.itertuples():
        own = consumption(np.log(row.A), capital)
        gaps += [row.K / capital - 1, row.C / own - 1]
        capital = row.A * capital ** (1 / 3) + 0.9 * capital - own
    return np.abs(gaps).max()


@pytest.fixture(scope="module")
def covered(tmp_path_factory):
    return seqspace.solve("growth", cover=POOR, out=tmp_path_factory.mktemp("covered"), **QUIET)


def test_a_covered_transition_is_that_of_time_iteration(covered):
    again = seqspace.load(covered.path)
    assert worst_gap(again, POOR, 0.95) < 1e-4
    assert 0 < again.accuracy(states=64)["checks"]["cover"]["K"] < 1e-3
    with pytest.warns(UserWarning, match="leaves the solved states, first in period 0"):
        again.simulate(periods=2, start={"K": 0.4})


def test_a_neighbour_takes_a_few_steps_and_covers_the_same_start(covered, tmp_path):
    nearby = covered.recalibrated(beta=0.96, out=tmp_path)
    assert nearby.progress.steps <= 3 and nearby.accuracy()["verdict"] == "passed"
    assert worst_gap(nearby, POOR, 0.96) < 1e-3
    assert seqspace.load(tmp_path).economy.calibration.beta == 0.96
    # A reform starts from the capital that was saved under the old parameters.
    old = covered.simulate(shocks={"tfp": [-1, -1, 0]})
    new = nearby.simulate(shocks=old[2:], start=covered.state(old[:2]))
    assert new.K[0] == old.K[2] and new.C[0] < old.C[2]
    with pytest.raises(InputError, match="did you mean 'beta'"):
        covered.recalibrated(betta=0.96)


def test_a_warm_start_takes_fewer_steps(covered, command, tmp_path):
    words = ["--calibration.beta", 0.955, "--init-from", covered.path, "--cover", "K=1.29"]
    assert command("solve", "growth", *words, "--out", tmp_path)[0] == 0
    warm = seqspace.load(tmp_path)
    assert warm.progress.steps < covered.progress.steps and worst_gap(warm, POOR, 0.955) < 1e-4


def test_cover_needs_sight_of_the_state():
    with pytest.raises(InputError, match="needs a network that sees the state"):
        seqspace.solve("growth", cover=POOR, network={"sees": "shocks"})


def test_calibration_finds_the_parameters_behind_the_moments(command, tmp_path):
    """log A is an AR(1), and K = αβY, whose mean risk barely moves."""
    capital = (0.9 / 3) ** 1.5
    (tmp_path / "targets.csv").write_text(f"variable;Mean;std\nK;{capital};\nA;;0.01\n")
    exact = [word for name, value in EXACT.items() for word in (f"--calibration.{name}", value)]
    status, out, err = command(
        "calibrate", "growth", *exact, "--free", "beta,sigma", "--out", tmp_path / "run",
        "--targets", tmp_path / "targets.csv",
    )  # fmt: skip
    assert status == 0 and "the std of A" in out and "calibrating: beta" in err
    assert "warning" not in err
    found = seqspace.load(tmp_path / "run").economy.calibration
    assert found.beta == pytest.approx(0.9, rel=2e-3)
    assert found.sigma == pytest.approx(0.01 * 0.6, rel=0.02)


def test_calibration_names_what_it_cannot_meet_or_fix(tmp_path):
    targets = {"std": {"A": 0.04}, "autocorrelation": {"A": 0.5}}
    with pytest.warns(UserWarning) as caught:
        fitted = seqspace.calibrate(
            "growth", free=["sigma", "beta"], targets=targets, calibration=EXACT, out=tmp_path,
            **QUIET,
        )  # fmt: skip
    unmet, loose = (str(warning.message) for warning in caught)
    assert "the autocorrelation of A is 0.79" in unmet or "the autocorrelation of A is 0.8" in unmet
    assert "do not fix 'beta'," in loose
    assert fitted.economy.calibration.beta == pytest.approx(0.95)


@pytest.mark.parametrize(
    ("free", "targets", "message"),
    [
        (["sigmaa"], {"std": {"A": 0.1}}, "did you mean 'sigma'"),
        (["sigma"], {"sd": {"A": 0.1}}, "did you mean 'std'"),
        (["sigma"], {"std": {"A": -1}}, "must be a positive number"),
        (["sigma"], {"std": {}}, "there is no target"),
    ],
)
def test_a_bad_calibration_is_refused_before_any_solve(free, targets, message):
    with pytest.raises(InputError, match=message):
        seqspace.calibrate("growth", free=free, targets=targets)


def test_the_search_steps_back_from_where_there_is_no_solution():
    def tried(last, x):
        return Trial(x, np.arctan(4 * (x - 1)), None) if x[0] < 1.05 else None

    def slopes(at):
        return Slopes(np.diag(4 / (1 + 16 * (at.x - 1) ** 2)), np.ones(1))

    best, _ = matched(tried(None, np.array([0.2])), tried, slopes, 1e-6)
    assert best.x[0] == pytest.approx(1, abs=1e-6)

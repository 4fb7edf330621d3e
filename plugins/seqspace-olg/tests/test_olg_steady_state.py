import numpy as np
import pytest
import torch
from scipy.optimize import minimize
from seqspace_olg.calibration import Calibration
from seqspace_olg.stability import is_explosive
from seqspace_olg.steady import life_cycle, riskless_steady_state

import seqspace
from seqspace.contract.evaluation import steady_period


def test_default_steady_state():
    rest = riskless_steady_state(Calibration())
    assert pytest.approx((4.85, 1.009), rel=1e-3) == (rest.K, rest.R)
    holdings = np.roll(rest.life.saving, 1)
    assert not holdings[:17].any() and holdings[17:].all()


def test_two_cohorts_with_log_utility_match_diamond():
    c = Calibration(cohorts=2, labor=(1, 0), gamma=1, bond_supply=0, alpha=0.3, beta=0.7)
    K = (0.7 * 0.7 / 1.7) ** (1 / 0.7)
    assert abs(riskless_steady_state(c).K / K - 1) < 1e-12


@pytest.mark.parametrize("R", [0.93, 1.2])
def test_life_cycle_matches_direct_maximisation(R):
    income = np.array([0.5, 2.0, 0.0, 0.6, 3.0, 2.5, 0.0, 0.4])

    def consumption(saving):
        return income + R * np.r_[0, saving] - np.r_[saving, 0]

    best = minimize(
        lambda saving: 0.9 ** np.arange(8) @ consumption(saving).clip(1e-3) ** -2,
        [0.0, 0.8, 0.0, 0.0, 1.0, 2.0, 0.5],
        bounds=[(0, None)] * 7,
        method="SLSQP",
        tol=1e-14,
    )
    life = life_cycle(income, R=R, beta=0.9, gamma=3)
    assert life.consumption == pytest.approx(consumption(best.x), rel=1e-4)
    assert life.saving[:-1] == pytest.approx(best.x, abs=1e-4)


@pytest.mark.parametrize("rho", [0.0, 0.8, -0.5])
def test_depreciation_rests_at_its_simulated_mean(rho):
    c = Calibration(disaster_rho=rho, disaster_sigma=0.6, stay_normal=0.8, cohorts=12)
    random, paths = np.random.default_rng(0), 100_000
    disaster, log_D = np.zeros(paths, bool), np.zeros(paths)
    for _ in range(50):
        disaster = random.random(paths) < np.where(disaster, c.stay_disaster, 1 - c.stay_normal)
        log_D = rho * log_D + disaster * random.normal(c.disaster_mu, 0.6, paths)
    mean = np.mean(2 * c.delta / (1 + np.exp(log_D)))
    assert riskless_steady_state(c).delta == pytest.approx(mean, rel=3e-3)


@pytest.mark.parametrize("form", ["consumption", "shares"])
@pytest.mark.parametrize(
    "calibration",
    [
        {"disaster_rho": 0.5, "alpha": 0.4},
        {"cohorts": 3},
        {"cohorts": 2, "bond_supply": 0.1, "disaster_mu": 0},
        {"cohorts": 5, "labor": [2, 3, 0, 1, 0], "bond_supply": 0, "stay_normal": 1},
    ],
)
def test_steady_state_is_a_fixed_point(calibration, form):
    economy = seqspace.economy("olg", calibration=calibration, options={"form": form})
    now, still = steady_period(economy, 1), torch.zeros(1, dtype=torch.float64)
    shock = seqspace.Values(economy.steady.shock, tfp=still, depreciation=still)
    for name, value in economy.transition(now, shock).items():
        torch.testing.assert_close(value[0], economy.steady.state[name], rtol=1e-9, atol=1e-12)
    assert float(now.p * now.R) == pytest.approx(1)


@pytest.mark.parametrize(
    ("calibration", "message"),
    [
        ({"cohorts": 2}, "lower bond_supply"),
        ({"cohorts": 2, "labor": [1, 0], "gamma": 1, "delta": 0, "alpha": 0.9}, "bond_supply"),
        ({"labor": [1, 2, 3]}, "set cohorts"),
        ({"cohorts": 3, "labor": [0, 1, 1]}, "start above 0"),
        ({"adjustment_cost": 1e4}, "lower adjustment_cost"),
        ({"stay_normal": 1, "stay_disaster": 1}, "never forgets"),
    ],
)
def test_impossible_calibrations_name_the_fix(calibration, message):
    with pytest.raises(seqspace.InputError, match=message):
        seqspace.economy("olg", calibration=calibration).steady_state()


@pytest.mark.parametrize("bonds", [0.0, 0.3, 0.42, 0.5, 0.75])
def test_stability_matches_a_perfect_foresight_path(bonds):
    """With three cohorts, a perfect-foresight path from a small push dies out only if stable."""
    c = Calibration(cohorts=3, bond_supply=bonds)
    rest, labor, periods = riskless_steady_state(c), c.labor_shares(), 60

    def excess_saving(log_K):
        K = rest.K * np.exp(np.r_[0, 0, log_K, 0, 0])
        R, w = 1 - rest.delta + c.alpha * K ** (c.alpha - 1), (1 - c.alpha) * K**c.alpha
        R1, R2 = R[1:-1], R[2:]
        g1, g2 = (c.beta * R1) ** (1 / c.gamma), (c.beta * R2) ** (1 / c.gamma)
        wealth = labor[0] * w[:-2] + (labor[1] * w[1:-1] + labor[2] * w[2:] / R2) / R1
        first = wealth / (1 + g1 / R1 * (1 + g2 / R2))
        young = labor[0] * w[:-2] - first
        middle = R1 * young + labor[1] * w[1:-1] - g1 * first
        return (young[1:] + middle[:-1] - K[2:-1] - bonds / R[2:-1])[:-1]

    jacobian = np.transpose([excess_saving(1e-20j * unit).imag / 1e-20 for unit in np.eye(periods)])
    path = np.abs(np.linalg.solve(jacobian, np.eye(periods)[0]))
    assert is_explosive(c) == (path[45] > path[15])
    assert bool(seqspace.economy("olg", calibration=c).cautions()) == (bonds >= 0.5)

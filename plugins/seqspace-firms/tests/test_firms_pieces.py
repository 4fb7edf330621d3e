"""The parts of the economy that need no training."""

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from seqspace_firms import Firms
from seqspace_firms.adjustment import Adjustment
from seqspace_firms.curve import log_cubic
from seqspace_firms.parameters import Calibration

from seqspace import InputError

quick = settings(derandomize=True, deadline=None, max_examples=20)
ODD = {"alpha": 0.3, "zeta": 0.17, "delta": 0.08, "adjust_up": 0.7, "adjust_down": 3.1}


def psi(k_next, k, up, down):
    s = torch.sigmoid(400 * (k_next / k - 1))
    return (s * up + (1 - s) * down) / 2 * k * (k_next / k - 1) ** 2


@quick
@given(up=st.floats(0.1, 5), down=st.floats(0.1, 5))
def test_the_costs_derivatives_agree_with_autograd(up, down):
    growth = torch.cat([torch.linspace(-0.02, 0.02, 41), torch.linspace(-0.6, 2, 20)]).double()
    k = torch.linspace(0.3, 4, len(growth)).double().requires_grad_()
    k_next = (k * (1 + growth)).detach().requires_grad_()
    total = psi(k_next, k, up, down)
    first, second = torch.autograd.grad(total.sum(), (k_next, k), create_graph=True)
    (curvature,) = torch.autograd.grad(first.sum(), k_next)

    cost = Adjustment(up=up, down=down)(growth)
    torch.testing.assert_close(cost.level * k, total, rtol=1e-9, atol=1e-12)
    torch.testing.assert_close(cost.slope, first, rtol=1e-9, atol=1e-12)
    torch.testing.assert_close(cost.slope_in_k, second, rtol=1e-9, atol=1e-12)
    torch.testing.assert_close(cost.curvature / k, curvature, rtol=1e-9, atol=1e-10)


def test_the_default_uncertain_matrix_is_the_papers():
    expected = [[0.925, 0, 0.075], [0.15, 0.7, 0.15], [0.075, 0, 0.925]]
    np.testing.assert_allclose(Calibration().z_matrices()[1], expected, atol=1e-15)


@quick
@given(low=st.floats(0.1, 0.9), high=st.floats(1.1, 3), spread=st.floats(0.01, 0.075))
def test_uncertainty_keeps_the_conditional_mean_and_adds_variance(low, high, spread):
    z = torch.tensor([low, 1, high], dtype=torch.float64)
    calm, uncertain = Calibration(z=z, z_spread=spread).z_matrices()
    torch.testing.assert_close(uncertain.sum(-1), torch.ones_like(z))
    torch.testing.assert_close(uncertain @ z, calm @ z)
    assert (uncertain @ z**2 > calm @ z**2).all()


def test_the_cubic_is_exact_for_a_quadratic_in_logs_and_for_a_power_off_the_grid():
    grid = Firms(options={"k_points": 30}).k
    x = torch.linspace(0.051, 5.99, 500, dtype=torch.float64)
    value, elasticity = log_cubic(x, grid, (0.1 * grid.log() ** 2 - grid.log()).exp())
    torch.testing.assert_close(value.log(), 0.1 * x.log() ** 2 - x.log())
    torch.testing.assert_close(elasticity, 0.2 * x.log() - 1)
    beyond = grid.new_tensor([0.01, 0.049, 6.1, 30])
    torch.testing.assert_close(log_cubic(beyond, grid, grid**-0.4)[0], beyond**-0.4)


@pytest.mark.parametrize("floor", [-0.01, 0.0, 0.015])
def test_the_choice_of_capital_matches_a_scalar_solver(floor):
    firms = Firms(ODD | {"dividend_floor": floor}).firms
    k = torch.linspace(0.1, 5, 25, dtype=torch.float64)
    y = 0.8 * firms.size(k)
    growth, multiplier = firms.choose(firms.z**0.3 * firms.grid**-0.25, y, k)

    def cost(k_next, k):
        k_next = torch.tensor(k_next, dtype=torch.float64, requires_grad=True)
        total = psi(k_next, k, 0.7, 3.1)
        return total.item(), torch.autograd.grad(total, k_next)[0].item()

    def solve(z, y, k):
        def ratio(x):
            return z**0.3 * x**-0.25 / (1 + cost(x, k)[1])

        def slack(x):
            return 0.47 * y - (x - 0.92 * k) - cost(x, k)[0] - floor

        free = brentq(lambda x: ratio(x) - 1, 0.7 * k, 5 * k)
        chosen = free if slack(free) >= 0 else brentq(slack, 0.7 * k, free)
        return chosen / k - 1, ratio(chosen) - 1

    expected = np.array(
        [
            [solve(z, *firm) for firm in zip(row.tolist(), k.tolist(), strict=True)]
            for z, row in zip((0.5, 1, 1.5), y, strict=True)
        ]
    )
    assert 0 < (expected[..., 1] > 1e-3).mean() < 0.5
    np.testing.assert_allclose(growth, expected[..., 0], atol=3e-5)
    np.testing.assert_allclose(multiplier, expected[..., 1], atol=3e-5)


def test_the_wage_employs_all_labour():
    firms = Firms(ODD).firms
    mass = torch.rand(3, 200, generator=torch.Generator().manual_seed(0)).double() / 310
    Y, intensity = firms.aggregate(mass.new_tensor(1.07), mass)
    technology = 1.07 * firms.z * firms.grid**0.3
    labour = (technology * 0.53 / (0.53 * Y)) ** (1 / 0.47)
    assert (labour * mass).sum().item() == pytest.approx(1)
    torch.testing.assert_close(firms.output(intensity, firms.grid), technology * labour**0.53)


def test_the_owners_discount_factor_is_their_weighted_mean():
    households = Firms({"gamma": 3.0, "e_stay": 0.8}, {"theta_points": 400}).households
    theta, e = households.grid, households.e
    mass, shares = (-theta).exp() * e, 0.9 * theta + 0.1 * e
    today = 0.5 * e + 0.1 * theta

    def tomorrow(e, theta):
        return 0.55 * e + 0.09 * theta

    expected = 0.8 * tomorrow(e, shares) ** -3 + 0.2 * tomorrow(e.flip(0), shares) ** -3
    expected = (mass * shares * 0.95 * expected / today**-3).sum() / (mass * shares).sum()
    found = households.discount(
        mass, today, shares, households.marginal_utility(tomorrow(e, theta))
    )
    assert found.item() == pytest.approx(expected.item(), rel=1e-5)


@pytest.mark.parametrize(
    ("calibration", "options", "message"),
    [
        ({"alpha": 0.6, "zeta": 0.4}, {}, "labour has no share"),
        ({"z_spread": 0.08}, {}, "at most 0.075"),
        ({"z": [1, 0.5, 1.5]}, {}, "three rising"),
        ({"z_matrix": [[0.8, 0.1, 0]] * 3}, {}, "sums to 0.9"),
        ({}, {"k_max": 0.01}, "above k_min"),
        ({}, {"rule_of_thumb": True}, "set form to paper"),
        ({}, {"rule_of_thumb": True, "form": "paper"}, "only in a stage"),
        ({}, {"k_max": 1.5, "k_points": 40, "theta_points": 40}, "raise options.k_max"),
        ({}, {"theta_max": 2, "k_points": 20, "theta_points": 20}, "raise options.theta_max"),
    ],
)
def test_bad_input_names_its_fix(calibration, options, message):
    with pytest.raises(InputError, match=message):
        Firms(calibration, options).steady_state()

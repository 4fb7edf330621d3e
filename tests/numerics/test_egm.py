import pytest
import torch

from seqspace import InputError
from seqspace.numerics import egm_consumption, log_grid, stationary_consumption


@pytest.mark.parametrize(("price", "limit"), [(1.0, 0.0), (0.8, -0.4)])
def test_one_step_gives_the_two_period_rule_with_its_kink(price, limit):
    beta, gamma, R, income = 0.9, 2.5, 1.07, 1.3
    choices = log_grid(low=limit, high=3, points=6, shift=1)
    growth = (beta * R / price) ** (1 / gamma)
    cash = torch.linspace(0.1, 20, 200, dtype=torch.float64)
    found = egm_consumption((R * choices + income) / growth, price * choices, cash)
    free = (R * cash / price + income) / (growth + R / price)
    constrained = cash - price * limit
    assert (constrained < free).any() and (constrained > free).any()
    torch.testing.assert_close(found, torch.minimum(free, constrained))


@pytest.mark.parametrize("gamma", [0.7, 1.0, 4.0])
def test_with_risky_returns_and_no_income_a_fixed_share_of_cash_is_consumed(gamma):
    beta = 0.96
    R = torch.tensor([0.93, 1.11], dtype=torch.float64)
    chances = torch.tensor([0.4, 0.6], dtype=torch.float64)
    saved = (beta * chances @ R ** (1 - gamma)) ** (1 / gamma)
    # A vanishing income keeps consumption positive at zero wealth.
    grid = log_grid(low=0, high=50, points=40, shift=0.5)
    cash = R[:, None] * grid + 1e-10
    planned = stationary_consumption(grid, cash, (beta * chances * R).repeat(2, 1), gamma=gamma)
    found = egm_consumption(planned, grid, cash)
    torch.testing.assert_close(found, (1 - saved) * cash, rtol=1e-6, atol=1e-8)


def test_newton_steps_end_where_plain_iteration_does():
    grid = log_grid(low=0, high=30, points=50, shift=0.2)
    cash = 1.02 * grid + torch.tensor([[0.3], [1.4]])
    discount = 0.93 * 1.02 * torch.tensor([[0.6, 0.4], [0.1, 0.9]], dtype=torch.float64)
    planned = cash
    for _ in range(800):
        planned = (discount @ egm_consumption(planned, grid, cash) ** -3) ** (-1 / 3)
    found = stationary_consumption(grid, cash, discount, gamma=3)
    torch.testing.assert_close(found, planned, rtol=1e-10, atol=0)


@pytest.mark.parametrize(
    ("income", "discount", "cause"), [(0, 0.9, "cannot consume"), (1, 1.5, "put off consumption")]
)
def test_a_household_with_no_solution_is_refused(income, discount, cause):
    grid = log_grid(low=0, high=5, points=8, shift=1)
    with pytest.raises(InputError, match=cause):
        stationary_consumption(grid, grid[None] + income, grid.new_tensor([[discount]]), gamma=1)

import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from seqspace.numerics import clearing_price, egm_consumption, log_grid


def prices(*values, dtype=torch.float64):
    return torch.tensor(values, dtype=dtype)


@pytest.mark.parametrize(("dtype", "error"), [(torch.float64, 1e-13), (torch.float32, 1e-6)])
def test_each_market_of_a_batch_finds_its_own_price(dtype, error):
    budgets = prices(0.3, 2.0, 50.0, dtype=dtype)
    found = clearing_price(lambda p: budgets / p - 1.7, budgets / 1.7 * 1.04, steps=4)
    assert found.dtype == dtype
    torch.testing.assert_close(found, budgets / 1.7, rtol=error, atol=0)


def test_one_step_squares_the_error():
    found = clearing_price(lambda p: 2 / p - 1, prices(2.002), steps=1)
    assert abs(found.item() / 2 - 1) < 1e-6


def test_it_clears_shares_demanded_through_egm():
    grid = log_grid(low=0, high=10, points=40, shift=0.1)
    mass = (-grid).exp() / (-grid).exp().sum()
    at_unit_price = 0.3 + 0.25 * grid**0.8

    def excess(p):
        p = p[..., None]
        cash = 0.4 + grid * (0.2 + 0.9 * p)
        consumption = egm_consumption(at_unit_price * p**0.5, p * grid, cash)
        return (mass * ((cash - consumption) / p - grid)).sum(-1)

    expected = brentq(lambda p: excess(prices(p)).item(), 0.1, 50, xtol=1e-14)
    found = clearing_price(excess, expected * prices(0.2, 0.9, 6.0), steps=10)
    torch.testing.assert_close(found, torch.full_like(found, expected), rtol=1e-11, atol=0)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(start=st.floats(-4, 4), steepness=st.floats(1, 300))
def test_overshooting_steps_are_caught(start, steepness):
    # Plain Newton diverges on an arctangent from all but the nearest starts.
    found = clearing_price(
        lambda p: -(steepness * (p / 3).log()).atan(), 3 * prices(start).exp(), steps=25
    )
    assert found.item() == pytest.approx(3, rel=1e-9)


def test_full_steps_do_not_cycle_around_the_root():
    found = clearing_price(lambda p: -(50 * p.log()).tanh(), prices(0.25).exp(), steps=8)
    assert found.item() == pytest.approx(1, rel=1e-9)


def test_a_flat_or_rising_stretch_is_crossed_towards_the_root():
    flat = clearing_price(lambda p: (2 - p).clamp(-0.5, 0.5), prices(0.2, 30.0), steps=12)
    rising = clearing_price(lambda p: (2 - p) / (1 + p**4), prices(9.0), steps=12)
    torch.testing.assert_close(torch.cat([flat, rising]), prices(2, 2, 2))


def test_broken_demand_gives_no_price():
    found = clearing_price(lambda p: prices(torch.nan, 1.0) / p - 1, prices(1.1, 1.1), steps=4)
    assert found[0].isnan() and found[1].item() == pytest.approx(1)


def test_it_reads_no_value_and_passes_no_gradient():
    guess = torch.ones(5, device="meta", requires_grad=True)
    found = clearing_price(lambda p: 1 / p - 1, guess, steps=3)
    assert found.shape == (5,) and not found.requires_grad

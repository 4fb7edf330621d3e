"""Each compiled loop against its twin in torch."""

import subprocess
import sys

import pytest
import torch
from torch.testing import assert_close

from seqspace.households.choices import consume
from seqspace.households.portfolios import Budget, Grids, choose, joint_lottery
from seqspace.households.spline import RisingSpline
from seqspace.numerics import log_grid, lottery, upper_envelope
from tests.numerics.test_envelope import rough_problem

GRID = log_grid(low=-1, high=9, points=17, shift=1.3)
GRIDS = Grids(log_grid(low=0, high=30, points=13, shift=0.3), GRID, torch.arange(6).double() / 6)
CLOSE = {"rtol": 1e-11, "atol": 1e-12}


def uniform(low, high, *shape, seed=0):
    generator = torch.Generator().manual_seed(seed)
    return torch.empty(shape, dtype=torch.float64).uniform_(low, high, generator=generator)


def test_the_lottery(in_torch):
    mass, choice = uniform(0, 1, 3, 25), uniform(-2, 11, 4, 3, 25, seed=1)
    choice[0, 0, :17] = GRID
    assert_close(lottery(mass, choice, GRID), in_torch(lottery, mass, choice, GRID), **CLOSE)


def test_the_lottery_over_two_assets(in_torch):
    shape = (2, 3, 13, 17)
    given = (
        uniform(0, 1, *shape[1:]),
        uniform(-1, 33, *shape, seed=1),
        uniform(-2, 11, *shape, seed=2),
    )
    assert_close(joint_lottery(*given, GRIDS), in_torch(joint_lottery, *given, GRIDS), **CLOSE)


@pytest.mark.parametrize("gamma", [0.5, 1, 2, 3.5])
@pytest.mark.parametrize("roughness", [0, 0.1, 1])
def test_the_upper_envelope(in_torch, gamma, roughness):
    problem = rough_problem(3, points=30, levels=41, roughness=roughness, batch=(3, 4))
    expected = in_torch(upper_envelope, *problem, gamma=gamma)
    assert_close(upper_envelope(*problem, gamma=gamma), expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("dtype", [torch.float64, torch.float32])
def test_one_asset(in_torch, dtype):
    planned = uniform(0.01, 0.3, 5, 3, 17).cumsum(-1)
    prices = uniform(0.9, 1.5, 2, 1, 1, 1), uniform(1, 3, 3, 1), uniform(-1, 0, 5, 1, 1)
    given = [value.to(dtype) for value in (planned, GRID, *prices)]
    assert_close(consume(*given), in_torch(consume, *given))


@pytest.mark.parametrize(("gamma", "chi1"), [(1, 5), (2, 0.4), (3.5, 2)])
def test_two_assets(in_torch, gamma, chi1):
    wealth = 2 + GRIDS.illiquid[:, None] + GRID
    ratio = uniform(0.3, 1.2, 4, 3, 1, 1) * (1 + 0.5 * (2 + GRID) / wealth)
    rule = torch.stack([uniform(0.3, 0.6, 4, 3, 1, 1, seed=1) * wealth.sqrt(), ratio], -3)
    one = torch.ones(1, 1, 1).double()
    budget = Budget(
        uniform(1, 1.1, 4, 1, 1, 1), 1.01 * one, uniform(0.3, 2, 3, 1, 1), one / 4, chi1 * one
    )
    found = choose(rule, GRIDS, budget, gamma)
    assert_close(found, in_torch(choose, rule, GRIDS, budget, gamma), **CLOSE)
    assert (found["b"] == -1).any() and (found["a"] == 0).any()


def test_the_rising_spline(in_torch):
    head = RisingSpline(knots=5, crowding=2)
    head.bind(uniform(0.01, 0.3, 3, 17).cumsum(-1))
    raw = uniform(-1, 1, 2, 4, head.size)
    assert (head(raw).diff() == 0).any()
    assert_close(head(raw), in_torch(head, raw), **CLOSE)


def test_a_lost_path_stays_lost():
    lost = torch.full((1, 17), torch.nan).double()
    assert lottery(torch.ones_like(lost), lost, GRID).isnan().any()
    assert upper_envelope(GRID + 2, GRID, lost, gamma=2).consumption.isnan().all()
    assert consume(lost, GRID, *torch.ones(3, 1, 1).double())["c"].isnan().all()


def test_studying_a_small_run_imports_neither_lightning_nor_numba():
    code = (
        "import sys, seqspace\n"
        "seqspace.load('tests/runs/saved/format-3-newton-state').simulate(periods=3)\n"
        "sys.exit(bool({'lightning', 'numba'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0

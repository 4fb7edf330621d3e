import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from seqspace import InputError
from seqspace.numerics import log_grid, lottery, stationary_histogram

GRID = log_grid(low=0.5, high=9, points=12)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 999), st.sampled_from([(2, 3, 7), (3, 7), (7,)]))
def test_the_lottery_keeps_mass_and_mean(seed, choice_shape):
    random = np.random.default_rng(seed)
    mass = torch.from_numpy(random.uniform(0, 2, (2, 3, 7)))
    choice = torch.from_numpy(random.uniform(0.5, 9, choice_shape))
    moved = lottery(mass, choice, GRID)
    assert moved.shape == (2, 3, 12) and (moved >= 0).all()
    torch.testing.assert_close(moved.sum(-1), mass.sum(-1))
    torch.testing.assert_close(moved @ GRID, (mass * choice).sum(-1))


def test_mass_goes_to_the_nearest_points_and_stops_at_the_ends():
    mass, choice = torch.tensor([1.0, 4, 2]), torch.tensor([-5.0, 1.5, 1e30])
    assert lottery(mass, choice, torch.tensor([0.0, 1, 3, 4])).tolist() == [1, 3, 1, 2]


def test_the_lottery_is_differentiable():
    mass = torch.tensor([0.3, 0.7], dtype=torch.float64, requires_grad=True)
    choice = torch.tensor([1.1, 6.2], dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(lambda m, c: lottery(m, c, GRID), [mass, choice])


def test_the_stationary_histogram_is_where_iteration_ends():
    matrix = torch.tensor([[0.7, 0.3], [0.1, 0.9]], dtype=torch.float64)
    choice = 0.8 * GRID + torch.tensor([[-0.3], [1.2]])
    mass = torch.full_like(choice, 1 / 24)
    for _ in range(400):
        mass = matrix.T @ lottery(mass, choice, GRID)
    torch.testing.assert_close(stationary_histogram(choice, GRID, matrix), mass, atol=1e-12, rtol=0)


def test_a_very_slow_random_walk_has_its_geometric_distribution():
    grid = torch.arange(30, dtype=torch.float64)
    choice = grid + torch.tensor([[-2e-4], [1.6e-4]], dtype=torch.float64)
    mass = stationary_histogram(choice, grid, torch.full((2, 2), 0.5, dtype=torch.float64)).sum(0)
    torch.testing.assert_close(mass, 0.8**grid / (0.8**grid).sum())


def test_a_distribution_with_many_resting_points_is_refused():
    with pytest.raises(InputError, match="no single resting point"):
        stationary_histogram(GRID[None], GRID, torch.ones(1, 1, dtype=torch.float64))

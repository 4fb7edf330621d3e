import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from seqspace import InputError
from seqspace.numerics import interpolate, locate, log_grid
from seqspace.numerics.grids import spline_basis


def test_a_log_grid_has_exact_ends_and_even_ratios():
    grid = log_grid(low=-0.3, high=70, points=33, shift=0.7)
    assert (grid[0], grid[-1], grid.dtype) == (-0.3, 70, torch.float64)
    np.testing.assert_allclose((grid + 0.7).log().diff(), np.log(70.7 / 0.4) / 32)


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"points": 1}, "2 points"), ({"high": 0}, "top"), ({"shift": 0}, "shift")],
)
def test_an_impossible_grid_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        log_grid(**{"low": 0, "high": 1, "points": 5, "shift": 1} | change)


@pytest.mark.parametrize("knots", [1, 2, 3, 4, 9])
def test_splines_sum_to_one_and_span_the_polynomials_of_their_degree(knots):
    basis = spline_basis(knots=knots, points=30).numpy()
    np.testing.assert_allclose(basis.sum(0), 1)
    power = np.linspace(0, 1, 30) ** min(3, knots - 1)
    np.testing.assert_allclose(np.linalg.lstsq(basis.T, power)[0] @ basis, power, atol=1e-12)


def test_crowding_puts_half_of_the_splines_on_the_first_quarter():
    peaks = spline_basis(knots=12, points=101, crowding=2).argmax(-1)
    assert (peaks < 25).sum() == 6


BATCHES = st.sampled_from([(), (3,), (2, 1), (2, 3), (1, 3)])


@settings(derandomize=True, deadline=None, max_examples=60)
@given(BATCHES, BATCHES, BATCHES, st.integers(2, 9), st.integers(0, 99))
def test_interpolation_broadcasts_and_matches_numpy(x_batch, grid_batch, value_batch, n, seed):
    random = np.random.default_rng(seed)
    x = random.uniform(-1, n, (*x_batch, 5))
    grid = random.uniform(0.1, 1, (*grid_batch, n)).cumsum(-1)
    values = random.normal(size=(*value_batch, n))
    expected = np.vectorize(np.interp, signature="(m),(n),(n)->(m)")(x, grid, values)
    found = interpolate(*map(torch.from_numpy, (x, grid, values)), extrapolate=False)
    assert found.shape == expected.shape
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_extrapolation_continues_the_end_cells():
    grid, values = torch.tensor([1.0, 2, 4]), torch.tensor([3.0, 5, 6])
    assert interpolate(torch.tensor([-1.0, 8]), grid, values).tolist() == [-1, 8]
    index, position = locate(torch.tensor([0.0, 3, 6]), grid)
    assert (index.tolist(), position.tolist()) == ([0, 1, 1], [-1, 0.5, 2])


def test_a_repeated_grid_point_gives_no_nan():
    grid, values = torch.tensor([1.0, 1, 2, 2]), torch.tensor([3.0, 3, 5, 5])
    assert interpolate(torch.tensor([0.0, 1, 1.5, 2, 9]), grid, values).tolist() == [3, 3, 4, 5, 5]


def test_interpolation_is_differentiable_in_every_argument():
    arguments = [[-0.5, 0.7, 1.4, 5.0], [[0.0, 1, 3], [0.2, 2, 4]], [1.0, 4, 2]]
    tensors = [torch.tensor(a, dtype=torch.float64, requires_grad=True) for a in arguments]
    assert torch.autograd.gradcheck(interpolate, tensors)

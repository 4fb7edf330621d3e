import math

import numpy as np
import pytest
import torch

from seqspace.base.streams import stream
from seqspace.numerics import log_grid, upper_envelope
from seqspace.numerics.search import count_below

GRIDS = {
    "even": torch.linspace(-3, 5, 40, dtype=torch.float64),
    "log": log_grid(low=0, high=200, points=500, shift=0.25),
    "too fine for a table": log_grid(low=0, high=200, points=500, shift=1e-9),
    "with a repeat": torch.tensor([0.0, 1, 1, 2], dtype=torch.float64),
}


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
@pytest.mark.parametrize("name", GRIDS)
def test_the_count_is_a_binary_searchs_even_on_an_edge(name, dtype):
    edges = GRIDS[name].to(dtype)
    anywhere = edges[0] + (edges[-1] + 1) * torch.randn(6000, generator=stream(0), dtype=dtype) ** 3
    beside = [edges.nextafter(edges + side) for side in (-1, 0, 1)]
    x = torch.cat([anywhere, *beside, edges.new_tensor([-math.inf, math.inf])])
    np.testing.assert_array_equal(count_below(x, edges), np.searchsorted(edges.numpy(), x.numpy()))


def test_a_point_that_is_not_a_number_stays_on_the_grid():
    counts = count_below(torch.full((5000,), math.nan, dtype=torch.float64), GRIDS["even"])
    assert ((counts >= 0) & (counts <= 40)).all()


def test_an_envelope_on_a_grid_is_the_exact_one(in_torch):
    grid, generator = log_grid(low=0, high=5, points=200, shift=0.5), stream(1)
    gross, income = 1 + torch.rand(2, 30, 1, generator=generator, dtype=torch.float64)
    planned = 0.5 + 0.3 * grid + 0.1 * (9 * gross * grid).sin()
    problem = (gross * grid + income / 4, grid, planned)
    quick = in_torch(upper_envelope, *problem, gamma=2, spare=3, grid=grid)
    assert ((grid + planned).diff() < 0).any() and quick.exact.all()
    torch.testing.assert_close(quick, upper_envelope(*problem, gamma=2))

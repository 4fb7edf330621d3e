import math

import numpy as np
import pytest
import torch

from seqspace.numerics import logit_choice


def test_matches_simulated_gumbel_shocks():
    values = np.array([1.0, 1.2, 0.7])
    shocks = np.random.default_rng(0).gumbel(-np.euler_gamma * 0.3, 0.3, (400_000, 3))
    best, probabilities = logit_choice(torch.tensor(values), scale=0.3)
    assert best.item() == pytest.approx((values + shocks).max(1).mean(), abs=2e-3)
    shares = np.bincount((values + shocks).argmax(1)) / len(shocks)
    np.testing.assert_allclose(probabilities, shares, atol=2e-3)


@pytest.mark.parametrize("scale", [1e-6, 1e-37, 1e-60, 0.0])
def test_small_scales_give_the_maximum_in_float32(scale):
    values = torch.tensor([[-5e4, 300.0, 2.0], [-4e4, -math.inf, 2.0]])
    best, probabilities = logit_choice(values, scale=scale, dim=0)
    torch.testing.assert_close(best, torch.tensor([-4e4, 300.0, 2.0]))
    assert probabilities.tolist() == [[0, 1, 0.5], [1, 0, 0.5]]


def test_probabilities_are_the_slopes_of_the_expected_best():
    values = torch.tensor([[0.3, 0.31, -1.0], [2.0, 2.0, 1.9]], dtype=torch.float64)
    best, probabilities = logit_choice(values.requires_grad_(), scale=0.05)
    torch.testing.assert_close(torch.autograd.grad(best.sum(), values)[0], probabilities)


def test_a_negative_scale_is_refused():
    with pytest.raises(ValueError, match="must not be negative"):
        logit_choice(torch.zeros(2), scale=-0.1)

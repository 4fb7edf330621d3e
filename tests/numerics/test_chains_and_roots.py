import pytest
import torch

from seqspace import InputError
from seqspace.numerics import ergodic_distribution, newton, rouwenhorst


@pytest.mark.parametrize(("states", "rho"), [(2, 0.3), (5, -0.6), (11, 0.99)])
def test_rouwenhorst_has_the_moments_asked_for(states, rho):
    values, matrix = rouwenhorst(states=states, rho=rho, sd=0.37)
    mass = ergodic_distribution(matrix)
    torch.testing.assert_close(matrix.sum(-1), torch.ones_like(values))
    torch.testing.assert_close(matrix @ values, rho * values)
    assert float(mass @ values) == pytest.approx(0, abs=1e-12)
    assert float(mass @ values**2) == pytest.approx(0.37**2)


@pytest.mark.parametrize(("states", "rho"), [(1, 0.5), (3, 1.0)])
def test_an_impossible_chain_is_refused(states, rho):
    with pytest.raises(InputError):
        rouwenhorst(states=states, rho=rho, sd=1)


def test_newton_finds_a_batch_of_roots_and_their_derivatives():
    squares = torch.tensor([[0.5, 2], [3, 9]], dtype=torch.float64, requires_grad=True)
    roots = newton(lambda x: (x * x - squares, 2 * x), torch.ones_like(squares), steps=8)
    torch.testing.assert_close(roots, squares.sqrt())
    torch.testing.assert_close(torch.autograd.grad(roots.sum(), squares)[0], 0.5 / squares.sqrt())


@pytest.mark.parametrize("sign", [1, -1])
def test_a_bracket_rescues_starts_from_which_newton_diverges(sign):
    def arctangent(x):
        return sign * (x - 1).atan(), sign / (1 + (x - 1) ** 2)

    start = torch.tensor([-40.0, 4, 300])
    assert not ((newton(arctangent, start, steps=12) - 1).abs() < 1).any()
    found = newton(arctangent, start, steps=12, bracket=(-50 * sign, 50 * sign))
    torch.testing.assert_close(found, torch.ones(3))


def test_a_flat_start_stays_put_or_bisects():
    def parabola(x):
        return x * x - 4, 2 * x

    assert newton(parabola, torch.zeros(1), steps=3) == 0
    assert newton(parabola, torch.zeros(1), steps=8, bracket=(0, 5)) == 2

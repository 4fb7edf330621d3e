import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from torch.utils._python_dispatch import TorchDispatchMode

from seqspace.numerics import compiled, upper_envelope


@pytest.fixture(autouse=True, scope="module")
def torch_form():
    """test_kernels.py holds the compiled loop against this form."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiled, "_TYPES", ())
        yield


def utility(c, gamma):
    return np.log(c) if gamma == 1 else (c ** (1 - gamma) - 1) / (1 - gamma)


def brute_force(cash, savings, consumption, gamma):
    """Try 20,000 amounts of saving at each level of cash, with W integrated numerically."""
    choices = np.union1d(np.linspace(savings[0], savings[-1], 20_000), savings)
    slope = np.interp((choices[1:] + choices[:-1]) / 2, savings, consumption) ** -gamma
    worth = np.append(0, np.cumsum(slope * np.diff(choices)))
    worth -= worth[-1]
    left = cash[:, None] - choices
    value = np.where(left > 0, utility(left.clip(1e-9), gamma) + worth, -np.inf)
    return value.max(1), lambda c: utility(c, gamma) + np.interp(cash - c, choices, worth)


def rough_problem(seed, *, points, levels, roughness, batch=(2,)):
    rng = np.random.default_rng(seed)
    savings = rng.uniform(-0.5, 0.5) + np.cumsum(rng.uniform(0.2, 1, points)) * 3 / points
    trend = 0.6 + 0.3 * (savings - savings[0])
    consumption = trend * np.exp(roughness * rng.uniform(-1, 1, (*batch, points)))
    cash = savings[0] + np.sort(rng.uniform(0.1, 5, (*batch, levels)))
    return torch.tensor(cash), torch.tensor(savings), torch.tensor(consumption)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    seed=st.integers(0, 10_000),
    points=st.integers(2, 40),
    levels=st.integers(1, 33),
    roughness=st.sampled_from([0.0, 0.1, 0.5, 1.0]),
    gamma=st.sampled_from([0.5, 1.0, 2.0, 3.5]),
)
def test_matches_brute_force_on_random_problems(seed, points, levels, roughness, gamma):
    problem = rough_problem(seed, points=points, levels=levels, roughness=roughness)
    cash, savings, consumption = (part.numpy() for part in problem)
    solved = upper_envelope(*problem, gamma=gamma)
    for row in range(2):
        best, worth_of = brute_force(cash[row], savings, consumption[row], gamma)
        np.testing.assert_allclose(solved.value[row], best, rtol=1e-5, atol=1e-5)
        np.testing.assert_allclose(
            worth_of(solved.consumption[row].numpy()), best, rtol=1e-5, atol=1e-5
        )
    one_pass = upper_envelope(*problem, gamma=gamma, spare=points)
    assert one_pass.exact.all() and solved.exact.all()
    torch.testing.assert_close(one_pass.consumption, solved.consumption)
    torch.testing.assert_close(one_pass.value, solved.value)


@pytest.mark.parametrize("spare", [None, 3.0])
def test_constrained_branch_beats_a_fold_that_reaches_behind_it(spare):
    savings = torch.tensor([0.0, 0.3, 0.31, 2.0], dtype=torch.float64)
    consumption = torch.tensor([1.5, 1.6, 0.5, 1.0], dtype=torch.float64)
    cash = torch.linspace(0.82, 1.49, 60, dtype=torch.float64)
    solved = upper_envelope(cash, savings, consumption, gamma=2, spare=spare)
    constrained = (solved.consumption - cash).abs() < 1e-12
    # The Euler equation has an interior solution at every one of these levels.
    assert constrained[0] and not constrained[-1]
    best, _ = brute_force(cash.numpy(), savings.numpy(), consumption.numpy(), 2)
    np.testing.assert_allclose(solved.value, best, atol=1e-5)


@pytest.mark.parametrize("spare", [None, 0.0])
def test_log_utility_has_its_closed_form(spare):
    # With W = 0.8 log(1 + s), the household consumes (1 + cash) / 1.8 between the bounds.
    savings = torch.linspace(0, 2, 7, dtype=torch.float64)
    cash = torch.linspace(0.1, 8, 50, dtype=torch.float64)
    solved = upper_envelope(cash, savings, (1 + savings) / 0.8, gamma=1, spare=spare)
    saved = (cash - (1 + cash) / 1.8).clamp(0, 2)
    assert solved.exact
    torch.testing.assert_close(solved.consumption, cash - saved)
    torch.testing.assert_close(solved.value, (cash - saved).log() + 0.8 * ((1 + saved) / 3).log())


def test_too_little_spare_room_is_reported_for_every_row_it_spoils():
    problem = rough_problem(0, points=60, levels=80, roughness=0.5, batch=(4, 5))
    truth = upper_envelope(*problem, gamma=2)
    short = upper_envelope(*problem, gamma=2, spare=1.0)
    right = (short.consumption == truth.consumption).all(-1)
    assert short.exact.any() and not right.all()
    assert right[short.exact].all()


@pytest.mark.parametrize("spare", [None, 10.0])
def test_float32_agrees_with_float64(spare):
    problem = rough_problem(1, points=200, levels=200, roughness=0.05, batch=(8,))
    single = upper_envelope(*(part.float() for part in problem), gamma=2, spare=spare)
    double = upper_envelope(*problem, gamma=2)
    torch.testing.assert_close(single.value.double(), double.value, rtol=0, atol=1e-5)
    assert (single.consumption / double.consumption - 1).abs().quantile(0.99) < 1e-5


@pytest.mark.parametrize("spare", [None, 10.0])
def test_the_slope_of_value_is_marginal_utility(spare):
    cash, savings, consumption = rough_problem(2, points=30, levels=40, roughness=0.3)
    solved = upper_envelope(cash.requires_grad_(), savings, consumption, gamma=3, spare=spare)
    (slope,) = torch.autograd.grad(solved.value.sum(), cash)
    torch.testing.assert_close(slope, solved.consumption**-3)


class LargestTensor(TorchDispatchMode):
    size = 0

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        result = function(*args, **(kwargs or {}))
        if isinstance(result, torch.Tensor):
            self.size = max(self.size, result.numel())
        return result


@pytest.mark.parametrize("spare", [None, 0.5])
def test_reads_no_value_and_needs_linear_memory(spare):
    cash = torch.empty(3, 1, 5000, device="meta")
    savings, consumption = torch.empty(4000, device="meta"), torch.empty(2, 4000, device="meta")
    with LargestTensor() as largest:
        solved = upper_envelope(cash, savings, consumption, gamma=2, spare=spare)
    assert solved.consumption.shape == solved.value.shape == (3, 2, 5000)
    assert solved.exact.shape == (3, 2)
    assert largest.size <= 6 * 2 * (5000 + 4000)

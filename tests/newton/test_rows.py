"""Heads with too many outputs for a linear solution."""

import numpy as np
import pytest
import torch

import seqspace
from seqspace import Economy, Gaussian, SteadyState
from seqspace.heads import Increasing

RHO, SIGMA = 0.8, 0.05
BETAS, EXPOSURES = torch.linspace(0.8, 0.95, 30).double(), torch.linspace(0, 1.5, 30).double()
PAYOUTS = 1 + EXPOSURES * 4


class Trees(Economy):
    """900 claims, by their owner's patience and their dividend's exposure to z."""

    def setup(self):
        self.beta, self.exposure, self.payout = BETAS[:, None], EXPOSURES, PAYOUTS

    def shocks(self):
        return {"news": Gaussian(persistence=RHO)}

    def steady_state(self):
        price = self.payout * self.beta / (1 - self.beta)
        return SteadyState(state={"z": 0.0}, policy={"price": price})

    def heads(self):
        return {"price": Increasing(positive=True)}

    def period(self, state, policy):
        return {"dividend": self.payout * (state.z[..., None, None] * self.exposure).exp()}

    def transition(self, now, shock):
        return {"z": RHO * now.z + SIGMA * shock.news}

    def residuals(self, now, future):
        return {"euler": self.beta * future.expect(future.price + future.dividend) / now.price - 1}

    def variables(self, now):
        return {"z": now.z, "dearest": now.price[..., -1, -1], "mean": now.price.mean((-2, -1))}


def true_prices(z):
    """[periods, 30, 30], as the sum of expected dividends."""
    ahead = np.arange(1, 600)[:, None, None]
    variance = SIGMA**2 * (1 - RHO ** (2 * ahead)) / (1 - RHO**2)
    exposure, weights = EXPOSURES.numpy(), BETAS.numpy() ** ahead[:, 0]
    dividends = np.exp(exposure * RHO**ahead * z[:, None] + exposure**2 * variance / 2)
    return PAYOUTS.numpy() * np.einsum("hb,hte->tbe", weights, dividends)


def gap(solution):
    path = solution.simulate(periods=200)
    truth = true_prices(path.z.to_numpy())[:, -1, -1]
    return np.abs(path.dearest - truth).mean() / truth.std()


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    return seqspace.solve(Trees, out=tmp_path_factory.mktemp("trees"))


def test_newton_steps_reach_the_closed_form(solved):
    assert solved.model.linear is None and solved.config.recipe.training.method == "newton"
    assert solved.accuracy()["verdict"] == "passed"
    assert gap(solved) < 2e-3


def test_the_run_opens_with_the_same_path(solved):
    opened = seqspace.load(solved.path, Trees)
    assert opened.simulate(periods=20).equals(solved.simulate(periods=20))


def test_the_path_error_of_a_spoiled_run_is_near_its_true_gap(solved):
    spoiled = seqspace.load(solved.path, Trees)
    spoiled.model.network.series.weights.data *= 0.95
    assert gap(spoiled) > 0.02
    assert spoiled.accuracy(seed=1)["path_error"]["dearest"] == pytest.approx(gap(spoiled), rel=0.5)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_another_calibration_starts_from_a_reduced_state_of_its_own(tmp_path):
    small = {"options": {"points": 40}, "training": {"batch_size": 256}, "check": {"states": 64}}
    first = seqspace.solve("retirement", out=tmp_path / "first", **small)
    nearby = small | {"calibration": {"beta": 0.74}, "trainer": {"max_steps": 2}}
    second = seqspace.solve("retirement", init_from=first.path, out=tmp_path / "second", **nearby)
    assert second.progress.curve[0]["loss"] < first.progress.curve[0]["loss"] / 5

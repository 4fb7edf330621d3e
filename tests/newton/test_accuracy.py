"""Where Newton steps end, against projection methods and closed forms."""

import numpy as np
import pandas as pd
import pytest
import torch
from seqspace_textbook import ZeroBound

import seqspace
from benchmarks.references import zero_bound
from benchmarks.references.catalogue import KINKED, SMOOTH
from benchmarks.references.paths import path_gaps
from seqspace import Economy, Markov
from tests.economies import (
    CapitalHead,
    ConsumptionHead,
    PriceRatio,
    PriceTarget,
    SavingHead,
    draws,
    true_gap,
)


@pytest.mark.parametrize("form", [SavingHead, CapitalHead, ConsumptionHead])
def test_any_form_of_head_reaches_the_same_path_and_stops_by_itself(fitted, linearised, form):
    solved = fitted(form, steps=1000)
    assert solved.module.progress.finished
    assert solved.module.progress.steps < 20
    assert true_gap(solved) < SMOOTH
    assert true_gap(linearised(form)) > 1e-2


def test_shocks_alone_are_enough_for_growth(fitted):
    solved = fitted("growth", steps=6)
    recipe = solved.module.recipe
    assert (recipe.training.method, recipe.network.sees) == ("newton", "shocks")
    assert true_gap(solved) < SMOOTH


def test_gradient_steps_bring_a_stray_state_back_under_a_consumption_head(fitted):
    assert true_gap(fitted(ConsumptionHead, steps=300, training={"method": "gradient"})) < 5e-3


@pytest.mark.parametrize(
    ("economy", "module"),
    [(PriceRatio, seqspace.EquilibriumModule), (PriceTarget, seqspace.TargetModule)],
)
def test_residuals_and_targets_reach_burnsides_closed_form(fitted, economy, module):
    solved = fitted(economy)
    assert type(solved.module) is module
    assert solved.module.recipe.training.method == "newton"
    assert true_gap(solved) < 1e-5


def test_the_scale_of_a_residual_does_not_matter(fitted):
    class Tiny(PriceRatio):
        def residuals(self, now, future):
            return {"price": -1e-5 * super().residuals(now, future)["price"]}

    assert true_gap(fitted(Tiny)) < 1e-5


def test_without_the_linear_rule_inside_it_still_solves(fitted):
    settings = {"network": {"linear": False}, "training": {"batch_size": 512, "tolerance": 1e-4}}
    assert true_gap(fitted(SavingHead, steps=60, **settings)) < SMOOTH


def test_a_zero_bound_agrees_with_time_iteration(fitted):
    shocks, calibration = draws("eps", 600), ZeroBound.calibration.to_dict()
    exact = pd.DataFrame(zero_bound.path(calibration, {"eps": shocks.eps.to_numpy()}))
    path = fitted(ZeroBound, steps=8, training={"batch_size": 1024}).simulate(shocks=shocks)
    assert max(path_gaps(path, exact).values()) < KINKED
    assert (exact.R == 1).mean() > 0.02
    assert ((path.R == 1) != (exact.R == 1)).mean() < 0.005


class Boom(SavingHead):
    """A boom, state 0, ends for good. The ergodic distribution gives it no weight."""

    matrix = np.array([[0.95, 0.05], [0.0, 1.0]])
    steady_state = Economy.steady_state

    def setup(self):
        self.levels = torch.tensor([0.05, -0.05], dtype=torch.float64)

    def shocks(self):
        return {"z": Markov(self.matrix)}

    def guess(self):
        return SavingHead.steady_state(self)

    def transition(self, now, shock):
        return {"log_A": shock.z @ self.levels, "K": now.K_next}


def test_a_regime_that_the_chain_leaves_for_good_is_solved_too(fitted):
    K, A = np.linspace(1.5, 5, 2000), np.exp([[0.05], [-0.05]])
    resources, gross = A * K ** (1 / 3) + 0.9 * K, 0.9 + A * K ** (-2 / 3) / 3
    C = resources / 3
    for _ in range(500):  # By endogenous grid points.
        chosen = (0.95 * Boom.matrix @ (gross / C**2)) ** -0.5
        C = np.array([np.interp(m, c + K, c) for m, c in zip(resources, chosen, strict=True)])
    path = fitted(Boom).simulate(shocks={"z": [0] * 30 + [1] * 10})
    exact = [np.interp(row.K, K, C[int(row.z)]) for row in path.itertuples()]
    np.testing.assert_allclose(path.C, exact, rtol=1e-5)


def test_shocks_too_large_for_any_solution_fail_the_run(command, tmp_path):
    # The price is finite only for σ below 0.334, which is 56% of this.
    flags = ("--calibration.sigma", 0.6, "--training.batch_size", 256, "--check.states", 64)
    status, _, messages = command("solve", PriceRatio.name, "--out", tmp_path, *flags)
    assert status == 3
    assert "not solved: in" in messages and "the best policy was still off by" in messages
    # Nothing leaves its domain here, so there is no witness for a claim about the model.
    assert "no solution" not in messages

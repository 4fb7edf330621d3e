"""Steady states that are only near, that have tiny terms, or that their targets do not fix."""

import warnings

import pytest
import torch
from seqspace_growth.economy import Growth

import seqspace
from seqspace import Economy, Gaussian, InputError, SteadyState
from seqspace.heads import Positive
from seqspace.households import Grid, Households, Income

CAPITAL = (33 / (1 / 0.99 - 0.975)) ** (1 / 0.67)


class Regimes(Growth):
    """Productivity rests at -0.025, though the inherited steady state says 0."""

    def setup(self):
        self.levels = torch.tensor([-0.075, -0.025, 0.025], dtype=torch.float64)

    def shocks(self):
        return {"z": seqspace.Markov([[0.9, 0.1, 0], [0.05, 0.9, 0.05], [0, 0.1, 0.9]])}

    def transition(self, now, shock):
        return {"log_A": shock.z @ self.levels, "K": now.K_next}


def test_the_core_finishes_a_steady_state_that_is_near():
    with pytest.warns(UserWarning, match="the core finished it"):
        found = seqspace.steady(Regimes)
    assert found["K"] == pytest.approx((found["A"] / 3 / (1 / 0.95 - 0.9)) ** 1.5)
    assert found["A"] == pytest.approx(0.97530991)


def in_levels(gamma, targeted):
    class InLevels(Economy):
        def shocks(self):
            return {"e": Gaussian()}

        def heads(self):
            return {"C": Positive()}

        def guess(self):
            more = {"unknowns": {"A": 100.0}, "targets": {"A": 100.0}} if targeted else {}
            return SteadyState(state={"z": 0, "K": 20000}, policy={"C": 2126.4}, **more)

        def period(self, state, policy):
            A = self.steady.unknowns.A if targeted else 100
            return {"A": A * state.z.exp(), "Y": A * state.z.exp() * state.K**0.33}

        def transition(self, now, shock):
            return {"z": 0.9 * now.z + 0.007 * shock.e, "K": now.Y - now.C + 0.975 * now.K}

        def residuals(self, now, future):
            later = future.expect(future.C**-gamma * (0.33 * future.Y / future.K + 0.975))
            return {"euler": now.C**-gamma - 0.99 * later}

        def variables(self, now):
            return {"K": now.K}

    return InLevels


@pytest.mark.parametrize("targeted", [False, True])
@pytest.mark.parametrize("gamma", [2, 5, -4])
def test_a_condition_is_judged_on_its_own_scale(gamma, targeted):
    assert seqspace.steady(in_levels(gamma, targeted))["K"] == pytest.approx(CAPITAL)


def savers(bottom, limit, **calibrated):
    class Savers(Economy):
        options = Grid(points=120, top=40)

        def setup(self):
            income = Income([0.4, 1.0], [[0.6, 0.4], [0.05, 0.95]])
            self.households = Households(self.options, income, gamma=2, bottom=bottom)

        def shocks(self):
            return {"z": Gaussian(persistence=0.5)}

        def guess(self):
            return SteadyState(state={"z": 0}, **calibrated)

        def period(self, state, policy):
            beta = self.steady.unknowns.beta if calibrated else 0.96
            own = self.households(beta=beta, r=0.02, wage=1, limit=limit * state.z.exp())
            return {"A": own.A}

        def transition(self, now, shock):
            return {"z": 0.5 * now.z + 0.01 * shock.z}

        def variables(self, now):
            return {"A": now.A}

    return Savers


@pytest.mark.parametrize(
    ("bottom", "advice"), [(0, "a bottom of -1 or less"), (-3, "raise bottom to the limit, -1")]
)
def test_a_limit_that_does_not_fit_the_grid(bottom, advice):
    with pytest.raises(InputError, match=advice):
        seqspace.steady(savers(bottom, -1.0))


def test_following_that_advice():
    """The value is from a separate endogenous grid method, on 1,500 points."""
    assert seqspace.steady(savers(-1.0, -1.0))["A"] == pytest.approx(0.0525, abs=0.003)


def test_a_limit_that_leaves_the_grid_on_a_path(fitted):
    paths = fitted(savers(-1.0, -1.0), steps=1, training={"method": "gradient", "batch_size": 4})
    with pytest.warns(UserWarning, match="the guard on 'limit' binds"):
        paths.simulate(shocks={"z": [1.0]})


def test_a_target_that_does_not_fix_its_unknown():
    with pytest.warns(UserWarning, match="do not pin down beta"):
        seqspace.steady(savers(0, 0.0, unknowns={"beta": (0.1, 0.95)}, targets={"A": 0.0}))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        seqspace.steady(savers(0, 0.0, unknowns={"beta": (0.1, 0.97)}, targets={"A": 0.5}))

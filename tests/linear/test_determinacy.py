"""Economies in Python that leave something free are refused, with or without a kink."""

import pytest

import seqspace
from seqspace import Economy, Gaussian, InputError, Parameters, SteadyState
from seqspace.heads import Real


class Rule(Parameters):
    phi: float = 1.5


class Taylor(Economy):
    calibration = Rule()

    def shocks(self):
        return {"e": Gaussian(persistence=0.7)}

    def heads(self):
        return {"x": Real(), "pi": Real()}

    def steady_state(self):
        return SteadyState(state={"u": 0}, policy={"x": 0, "pi": 0})

    def period(self, state, policy):
        return {"i": (self.calibration.phi * policy.pi).clamp_min(-0.01)}

    def transition(self, now, shock):
        return {"u": 0.7 * now.u + 0.0005 * shock.e}

    def residuals(self, now, future):
        return {
            "demand": future.expect(future.x + future.pi) - now.i + now.u - now.x,
            "prices": 0.99 * future.expect(future.pi) + 0.1 * now.x - now.pi,
        }

    def variables(self, now):
        return {"x": now.x, "pi": now.pi}


class Repeats(Taylor):
    def residuals(self, now, future):
        prices = super().residuals(now, future)["prices"]
        return {"prices": prices, "again": 2 * prices}


def test_a_taylor_coefficient_of_one():
    seqspace.EquilibriumModule(Taylor({"phi": 1.01}))
    with pytest.raises(InputError, match="many solutions"):
        seqspace.EquilibriumModule(Taylor({"phi": 1.0}))


def test_a_repeated_condition():
    with pytest.raises(InputError, match="repeats others"):
        seqspace.EquilibriumModule(Repeats())

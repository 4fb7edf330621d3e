"""Economies whose variables need no policy, so that an untrained model is their solution."""

import pytest

import seqspace
from seqspace import Economy, Gaussian, Markov, SteadyState
from seqspace.heads import Real
from seqspace.solving.paths import Paths


class Exogenous(Economy):
    def heads(self):
        return {"idle": Real()}

    def period(self, state, policy):
        return {}

    def residuals(self, now, future):
        return {"idle": now.idle}


class Cycle(Exogenous):
    """Three shocks behind two series, and the growth of one."""

    carried = ("last",)

    def shocks(self):
        return {name: Gaussian() for name in ("supply", "demand", "blip")}

    def steady_state(self):
        return SteadyState(state={"s": 0.0, "d": 0.0, "b": 0.0, "last": 5.0}, policy={"idle": 0.0})

    def transition(self, now, shock):
        s, d = 0.9 * now.s + 0.5 * shock.supply, 0.2 * now.s + 0.5 * now.d + shock.demand
        return {"s": s, "d": d, "b": 0.3 * shock.blip, "last": 5 + now.s + now.d}

    def variables(self, now):
        y = 5 + now.s + now.d
        return {"y": y, "p": 2 + now.d - now.s + now.b, "dy": y - now.last, "gap": now.d}


class Floored(Exogenous):
    """A rate that would be 1 plus an AR(1), but cannot fall below zero."""

    def shocks(self):
        return {"news": Gaussian()}

    def steady_state(self):
        return SteadyState(state={"x": 0.0}, policy={"idle": 0.0})

    def transition(self, now, shock):
        return {"x": 0.8 * now.x + shock.news}

    def variables(self, now):
        rate = 2 * self.bound("floor", 1 + now.x, minimum=0.0)[0]
        return {"rate": rate, "wanted": 1 + now.x, "price": now.x.exp(), "wave": now.x.sin()}


class Stormy(Exogenous):
    """Noise that is three times as wide in a storm."""

    def shocks(self):
        return {"storm": Markov([[0.9, 0.1], [0.4, 0.6]]), "news": Gaussian()}

    def steady_state(self):
        return SteadyState(state={"x": 0.0}, policy={"idle": 0.0})

    def transition(self, now, shock):
        return {"x": (1 + 2 * shock.storm[..., 1]) * shock.news}

    def variables(self, now):
        return {"x": now.x}


def _paths(economy):
    module = seqspace.EquilibriumModule(economy)
    return Paths(module.model, module.config)


@pytest.fixture(scope="session")
def cycle():
    return _paths(Cycle)


@pytest.fixture(scope="session")
def floored():
    return _paths(Floored)


@pytest.fixture(scope="session")
def stormy():
    return _paths(Stormy)

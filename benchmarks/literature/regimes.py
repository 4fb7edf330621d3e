"""A New Keynesian economy whose Taylor rule switches (Davig and Leeper, 2007)."""

import torch
from torch import Tensor

from seqspace import Economy, Future, Gaussian, Markov, Parameters, SteadyState, Values, parameter
from seqspace.heads import Real


class Calibration(Parameters):
    beta: float = parameter(0.99, "discount factor")
    sigma: float = parameter(1.0, "inverse elasticity of substitution")
    kappa: float = parameter(0.17, "slope of the Phillips curve")
    on_inflation: tuple[float, ...] = parameter((2.19, 0.89), "the rule's weight, by regime")
    on_output: tuple[float, ...] = parameter((0.3, 0.15), "the rule's weight, by regime")
    stay: tuple[float, ...] = parameter((0.95, 0.93), "the chance that each regime goes on")
    rho: float = parameter(0.9, "autocorrelation of the shocks to demand and supply")
    size: float = parameter(0.002, "deviation of their innovations")


class Regimes(Economy):
    """The second regime alone would break the Taylor principle."""

    name = "regimes"
    calibration: Calibration = Calibration()
    rates = ("x", "pi", "i")

    def shocks(self) -> dict[str, Gaussian | Markov]:
        (active, passive), rho = self.calibration.stay, self.calibration.rho
        return {
            "demand": Gaussian(persistence=rho),
            "supply": Gaussian(persistence=rho),
            "regime": Markov([[active, 1 - active], [1 - passive, passive]]),
        }

    def heads(self) -> dict[str, Real]:
        return {"x": Real(), "pi": Real()}

    def guess(self) -> SteadyState:
        rest = torch.tensor(0.0)
        state = {"demand": rest, "supply": rest, "regime": torch.full((2,), 0.5)}
        return SteadyState(state=state, policy={"x": 0.0, "pi": 0.0})

    def period(self, state: Values, policy: Values) -> dict[str, Tensor]:
        c, regime = self.calibration, state.regime
        alpha, gamma = (regime @ regime.new_tensor(w) for w in (c.on_inflation, c.on_output))
        return {"i": alpha * policy.pi + gamma * policy.x}

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        c = self.calibration
        moved = {name: c.rho * now[name] + c.size * shock[name] for name in ("demand", "supply")}
        return moved | {"regime": shock.regime}

    def residuals(self, now: Values, future: Future) -> dict[str, Tensor]:
        c, inflation = self.calibration, future.expect(future.pi)
        return {
            "spending": future.expect(future.x)
            - (now.i - inflation) / c.sigma
            + now.demand
            - now.x,
            "prices": c.beta * inflation + c.kappa * now.x + now.supply - now.pi,
        }

    def variables(self, now: Values) -> dict[str, Tensor]:
        return {name: now[name] for name in ("x", "pi", "i")}

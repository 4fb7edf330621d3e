"""RBC with irreversible investment, I >= 0.975 I_ss (Guerrieri and Iacoviello 2015)."""

from torch import Tensor

from seqspace import Economy, Future, Gaussian, Parameters, SteadyState, Values, parameter
from seqspace.heads import Head, Real, Share
from seqspace.numerics import fischer_burmeister


class Calibration(Parameters):
    beta: float = parameter(0.96, "discount factor")
    gamma: float = parameter(2.0, "risk aversion")
    alpha: float = parameter(0.33, "capital's share")
    delta: float = parameter(0.1, "depreciation")
    phi: float = parameter(0.975, "floor as a share of steady investment")
    rho: float = parameter(0.9, "persistence of TFP")
    sigma: float = parameter(0.013, "its innovation")


class Irreversible(Economy):
    """The heads are an investment rate and the multiplier, with Fischer-Burmeister."""

    name = "my-irreversible"
    calibration: Calibration = Calibration()

    def setup(self) -> None:
        c = self.calibration
        self.K_ss = (c.alpha / (1 / c.beta - 1 + c.delta)) ** (1 / (1 - c.alpha))
        self.floor = c.phi * c.delta * self.K_ss

    def shocks(self) -> dict[str, Gaussian]:
        return {"eps": Gaussian(persistence=self.calibration.rho)}

    def heads(self) -> dict[str, Head]:
        return {"s": Share(), "mu": Real()}

    def guess(self) -> SteadyState:
        return SteadyState(state={"z": 0, "K": self.K_ss}, policy={"s": 0.23, "mu": 0})

    def period(self, state: Values, policy: Values) -> dict[str, Tensor]:
        Y = state.z.exp() * state.K**self.calibration.alpha
        return {"Y": Y, "I": policy.s * Y, "C": (1 - policy.s) * Y}

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        c = self.calibration
        return {"z": c.rho * now.z + c.sigma * shock.eps, "K": (1 - c.delta) * now.K + now.I}

    def residuals(self, now: Values, future: Future) -> dict[str, Tensor]:
        # mu is the multiplier over marginal utility.
        c = self.calibration
        gross = c.alpha * future.Y / future.K + (1 - c.delta) * (1 - future.mu)
        return {
            "euler": c.beta * future.expect((now.C / future.C) ** c.gamma * gross) + now.mu - 1,
            "kkt": fischer_burmeister(now.mu, now.I / self.floor - 1),
        }

    def variables(self, now: Values) -> dict[str, Tensor]:
        return {"K": now.K, "Y": now.Y, "C": now.C, "I": now.I, "mu": now.mu}

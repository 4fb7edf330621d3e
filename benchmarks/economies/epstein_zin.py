"""RBC with Epstein-Zin preferences and Jermann adjustment costs, quarterly."""

from torch import Tensor

from seqspace import Economy, Future, Gaussian, Parameters, SteadyState, Values, parameter
from seqspace.heads import Head, Positive, Share


class Calibration(Parameters):
    beta: float = parameter(0.99, "discount factor")
    gamma: float = parameter(40.0, "risk aversion")
    psi: float = parameter(1.5, "elasticity of intertemporal substitution")
    alpha: float = parameter(0.36, "capital's share")
    delta: float = parameter(0.025, "depreciation")
    xi: float = parameter(2.0, "elasticity of I/K to q")
    rho: float = parameter(0.95, "persistence of TFP")
    sigma: float = parameter(0.01, "its innovation")


class EpsteinZin(Economy):
    name = "my-epstein-zin"
    calibration: Calibration = Calibration()
    rates = ("Rf", "premium")

    def shocks(self) -> dict[str, Gaussian]:
        return {"eps": Gaussian(persistence=self.calibration.rho)}

    def heads(self) -> dict[str, Head]:
        return {"s": Share(), "V": Positive()}

    def guess(self) -> SteadyState:
        return SteadyState(state={"z": 0, "K": 35}, policy={"s": 0.25, "V": 2.7})

    def period(self, state: Values, policy: Values) -> dict[str, Tensor]:
        c = self.calibration
        Y = state.z.exp() * state.K**c.alpha
        x = policy.s * Y / state.K
        Phi = c.delta * ((x / c.delta) ** (1 - 1 / c.xi) - 1 / c.xi) / (1 - 1 / c.xi)
        q = (x / c.delta) ** (1 / c.xi)
        payoff = c.alpha * Y / state.K - x + q * (1 - c.delta + Phi)
        K_next = (1 - c.delta + Phi) * state.K
        return {"Y": Y, "C": (1 - policy.s) * Y, "q": q, "payoff": payoff, "K_next": K_next}

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        c = self.calibration
        return {"z": c.rho * now.z + c.sigma * shock.eps, "K": now.K_next}

    def kernel(self, now: Values, future: Future) -> tuple[Tensor, Tensor]:
        c = self.calibration
        CE = future.expect(future.V ** (1 - c.gamma)) ** (1 / (1 - c.gamma))
        return CE, c.beta * (future.C / now.C) ** (-1 / c.psi) * (future.V / CE) ** (
            1 / c.psi - c.gamma
        )

    def settle(self, now: Values, future: Future) -> dict[str, Tensor]:
        Rf = 1 / future.expect(self.kernel(now, future)[1])
        return {"Rf": Rf, "premium": future.expect(future.payoff) / now.q - Rf}

    def residuals(self, now: Values, future: Future) -> dict[str, Tensor]:
        c = self.calibration
        CE, M = self.kernel(now, future)
        r = 1 - 1 / c.psi
        return {
            "euler": future.expect(M * future.payoff) / now.q - 1,
            "value": ((1 - c.beta) * now.C**r + c.beta * CE**r) ** (1 / r) / now.V - 1,
        }

    def variables(self, now: Values) -> dict[str, Tensor]:
        return {
            "K": now.K,
            "Y": now.Y,
            "C": now.C,
            "V": now.V,
            "Rf": now.Rf,
            "premium": now.premium,
        }

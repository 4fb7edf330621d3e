"""N-country RBC of Brumm and Scheidegger (2017): one shock per country and a global one."""

import torch
from torch import Tensor

from seqspace import Economy, Future, Gaussian, Parameters, SteadyState, Values, parameter
from seqspace.heads import Head, Positive


class Calibration(Parameters):
    countries: int = parameter(2, "number of countries")
    beta: float = parameter(0.99, "discount factor")
    zeta: float = parameter(0.36, "capital's share")
    delta: float = parameter(0.01, "depreciation")
    phi: float = parameter(0.5, "adjustment cost")
    rho: float = parameter(0.95, "persistence of TFP")
    sigma: float = parameter(0.01, "its innovations")


class Countries(Economy):
    """The heads are next period's capital and the planner's multiplier."""

    name = "my-countries"
    calibration: Calibration = Calibration()

    def setup(self) -> None:
        c = self.calibration
        self.ies = torch.linspace(0.25, 1, c.countries, dtype=torch.float64)
        self.A = (1 - c.beta * (1 - c.delta)) / (c.zeta * c.beta)

    def shocks(self) -> dict[str, Gaussian]:
        c = self.calibration
        return {
            n: Gaussian(persistence=c.rho)
            for n in ["world", *(f"e{j}" for j in range(c.countries))]
        }

    def heads(self) -> dict[str, Head]:
        return {"k_next": Positive(), "lam": Positive()}

    def guess(self) -> SteadyState:
        one = torch.ones(self.calibration.countries)
        return SteadyState(state={"a": 0 * one, "k": one}, policy={"k_next": one, "lam": 1.0})

    def period(self, state: Values, policy: Values) -> dict[str, Tensor]:
        c = self.calibration
        y = self.A * state.a.exp() * state.k**c.zeta
        g = policy.k_next / state.k - 1
        net = y - (g + c.delta + c.phi / 2 * g**2) * state.k
        return {"y": y, "g": g, "net": net, "c": self.A * policy.lam[..., None] ** -self.ies}

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        c = self.calibration
        own = torch.stack([getattr(shock, f"e{j}") for j in range(c.countries)], -1)
        return {"a": c.rho * now.a + c.sigma * (own + shock.world[..., None]), "k": now.k_next}

    def residuals(self, now: Values, future: Future) -> dict[str, Tensor]:
        c = self.calibration
        gross = c.zeta * future.y / future.k + 1 - c.delta + c.phi / 2 * future.g * (future.g + 2)
        M = c.beta * (future.lam / now.lam)[..., None]
        return {
            "euler": future.expect(M * gross) / (1 + c.phi * now.g) - 1,
            "resources": (now.net - now.c).sum(-1) / now.y.sum(-1),
        }

    def variables(self, now: Values) -> dict[str, Tensor]:
        return {"k": now.k, "Y": now.y.sum(-1), "C": now.c.sum(-1), "lam": now.lam}

"""Bianchi (2011): decentralised sudden-stop economy, tradable income on a chain, y_N = 1."""

from torch import Tensor

from seqspace import Economy, Future, Markov, Parameters, SteadyState, Values, parameter
from seqspace.heads import Head, Real
from seqspace.numerics import fischer_burmeister, rouwenhorst


class Calibration(Parameters):
    beta: float = parameter(0.91, "discount factor")
    R: float = parameter(1.04, "world interest rate")
    gamma: float = parameter(2.0, "risk aversion")
    omega: float = parameter(0.31, "weight on tradables")
    eta: float = parameter(1 / 0.83 - 1, "1 / elasticity - 1")
    kappa: float = parameter(0.32, "share of income that is collateral")
    rho: float = parameter(0.53, "persistence of log tradable income")
    sd: float = parameter(0.058, "its unconditional standard deviation")


class SuddenStop(Economy):
    """The heads are bonds and the multiplier, with Fischer-Burmeister."""

    name = "my-sudden-stop"
    calibration: Calibration = Calibration()

    def setup(self) -> None:
        self.logs, self.matrix = rouwenhorst(
            states=5, rho=self.calibration.rho, sd=self.calibration.sd
        )

    def shocks(self) -> dict[str, Markov]:
        return {"income": Markov(self.matrix)}

    def heads(self) -> dict[str, Head]:
        return {"b_next": Real(), "mu": Real()}

    def guess(self) -> SteadyState:
        return SteadyState(state={"log_y": 0, "b": -0.95}, policy={"b_next": -0.95, "mu": 0.02})

    def allocation(self, state: Values, b_next: Tensor) -> dict[str, Tensor]:
        c = self.calibration
        y = state.log_y.exp()
        cT = self.guard("cT", y + c.R * state.b - b_next, minimum=1e-3)
        C = (c.omega * cT**-c.eta + 1 - c.omega) ** (-1 / c.eta)
        p = (1 - c.omega) / c.omega * cT ** (1 + c.eta)
        uT = c.omega * C ** (1 + c.eta - c.gamma) * cT ** (-1 - c.eta)
        return {"y": y, "cT": cT, "p": p, "uT": uT, "slack": b_next + c.kappa * (p + y)}

    def period(self, state: Values, policy: Values) -> dict[str, Tensor]:
        return self.allocation(state, policy.b_next)

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        return {"log_y": shock.income @ self.logs, "b": now.b_next}

    def residuals(self, now: Values, future: Future) -> dict[str, Tensor]:
        c = self.calibration
        return {
            "euler": (c.beta * c.R * future.expect(future.uT) + now.mu) / now.uT - 1,
            "kkt": fischer_burmeister(now.mu / now.uT, now.slack),
        }

    def variables(self, now: Values) -> dict[str, Tensor]:
        return {"b": now.b, "cT": now.cT, "p": now.p, "slack": now.slack}

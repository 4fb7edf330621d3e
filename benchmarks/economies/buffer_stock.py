"""An impatient saver, whose borrowing limit binds in the steady state."""

from torch import Tensor

from seqspace import Economy, Future, Gaussian, Parameters, SteadyState, Values
from seqspace.heads import Head, Real
from seqspace.numerics import fischer_burmeister


class Calibration(Parameters):
    beta: float = 0.95
    R: float = 1.02
    gamma: float = 2.0
    rho: float = 0.6
    sigma: float = 0.1


class BufferStock(Economy):
    name = "my-buffer-stock"
    calibration: Calibration = Calibration()

    def shocks(self) -> dict[str, Gaussian]:
        return {"eps": Gaussian(persistence=self.calibration.rho)}

    def heads(self) -> dict[str, Head]:
        return {"a_next": Real(), "mu": Real()}

    def guess(self) -> SteadyState:
        return SteadyState(state={"log_y": 0, "a": 0}, policy={"a_next": 0, "mu": 0.03})

    def period(self, state: Values, policy: Values) -> dict[str, Tensor]:
        return {"c": state.log_y.exp() + self.calibration.R * state.a - policy.a_next}

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        return {
            "log_y": self.calibration.rho * now.log_y + self.calibration.sigma * shock.eps,
            "a": now.a_next,
        }

    def residuals(self, now: Values, future: Future) -> dict[str, Tensor]:
        c = self.calibration
        euler = c.beta * c.R * future.expect((future.c / now.c) ** -c.gamma) + now.mu - 1
        return {"euler": euler, "limit": fischer_burmeister(now.mu, now.a_next)}

    def variables(self, now: Values) -> dict[str, Tensor]:
        return {"a": now.a, "c": now.c}

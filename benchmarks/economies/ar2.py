"""Growth, with productivity an AR(2) whose roots are complex."""

from typing import Any

from seqspace_growth.economy import Growth
from torch import Tensor

from seqspace import Gaussian, SteadyState, Values


class AR2(Growth):
    published = {}

    def recipe(self) -> dict[str, Any]:
        return {}

    def shocks(self) -> dict[str, Gaussian]:
        return {"tfp": Gaussian(persistence=0.87)}

    def steady_state(self) -> SteadyState:
        s = super().steady_state()
        return SteadyState(state={**s.state, "lag": 0.0}, policy=s.policy)

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        return {
            "log_A": 1.36 * now.log_A - 0.75 * now.lag + 0.01 * shock.tfp,
            "K": now.K_next,
            "lag": now.log_A,
        }

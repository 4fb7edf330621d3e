"""Growth, with news of productivity that arrives four periods ahead."""

from typing import Any

from seqspace_growth.economy import Growth
from torch import Tensor

from seqspace import Gaussian, SteadyState, Values


class News(Growth):
    published = {}  # the core's default tolerance, not growth's tighter one

    def recipe(self) -> dict[str, Any]:
        return {}

    def shocks(self) -> dict[str, Gaussian]:
        return {"news": Gaussian(persistence=0.8)}

    def steady_state(self) -> SteadyState:
        s = super().steady_state()
        return SteadyState(
            state={**s.state, "n1": 0.0, "n2": 0.0, "n3": 0.0, "n4": 0.0}, policy=s.policy
        )

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        return {
            "log_A": 0.8 * now.log_A + now.n1,
            "K": now.K_next,
            "n1": now.n2,
            "n2": now.n3,
            "n3": now.n4,
            "n4": 0.03 * shock.news,
        }

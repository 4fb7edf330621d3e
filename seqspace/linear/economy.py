"""The first-order solution as an economy of its own, so that it is studied like any other."""

from collections.abc import Mapping

import torch
from torch import Tensor

from seqspace.base.values import Values
from seqspace.contract.equations import Equations
from seqspace.contract.evaluation import steady_period
from seqspace.contract.pieces import SteadyState
from seqspace.linear.first_order import FirstOrder
from seqspace.networks.heads import Head, Real
from seqspace.shocks.kinds import Shock
from seqspace.shocks.process import ShockProcess


class LinearEconomy(Equations):
    """Its state is the linear solution's, with each chain's odds for the next period."""

    def __init__(self, economy: Equations, linear: FirstOrder) -> None:
        super().__init__()
        vars(self).update(name=economy.name, rates=economy.rates, output=economy.output)
        self.process = ShockProcess(economy.shocks())
        self.motion, self.impact = linear.motion, linear.impact
        self.levels, self.loadings = linear.levels, linear.loadings
        self.basis, self._observed = linear.basis, economy._observed
        variables = economy.variables(steady_period(economy, 1))
        self.shapes = {name: value.shape[1:] for name, value in variables.items()}

    def shocks(self) -> Mapping[str, Shock]:
        return self.process.kinds

    def heads(self) -> Mapping[str, Head]:
        return {"unused": Real()}

    def steady_state(self) -> SteadyState:
        regimes = {f"regime {name}": odds for name, odds in self.process.ergodic().items()}
        state = {"x": self.motion.new_zeros(len(self.motion)), **regimes}
        return SteadyState(state=state, policy={"unused": 0.0})

    def period(self, state: Values, policy: Values) -> Mapping[str, Tensor]:
        return {}

    def transition(self, now: Values, shock: Values) -> Mapping[str, Tensor]:
        before = Values({name: now[f"regime {name}"] for name in self.process.markov})
        x = now.x @ self.motion + self.process.surprises(shock, before) @ self.impact
        return {"x": x, **{f"regime {name}": shock[name] for name in before}}

    def variables(self, now: Values) -> Mapping[str, Tensor]:
        flat = self.levels + now.x @ self.loadings
        parts = torch.split(flat, [shape.numel() for shape in self.shapes.values()], -1)
        named = zip(self.shapes.items(), parts, strict=True)
        return {name: part.reshape(flat.shape[:-1] + shape) for (name, shape), part in named}

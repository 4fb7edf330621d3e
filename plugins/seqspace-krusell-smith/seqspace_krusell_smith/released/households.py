"""The earlier form of households' rule and histogram."""

from collections.abc import Mapping, Sequence
from typing import Any

from torch import Tensor

from seqspace import Future, Histogram, Profile, Residual, SteadyState, Target, Values
from seqspace.heads import Concave, Consumption, Head
from seqspace.numerics import egm_consumption, interpolate, log_grid, lottery
from seqspace_krusell_smith.capital import Capital
from seqspace_krusell_smith.released.stationary import (
    Stationary,
    capital_elasticity,
    stationary_equilibrium,
    wealth_persistence,
)

# The share of the loss that is spread evenly, so that rare cells are still learnt.
_EVEN_WEIGHT = 0.3
# The borrowing limit puts kinks near the bottom of the grid, so most knots go there.
_CROWDING = 2.5
# Older shocks leave so faint a trace on prices that filters are better spent on recent ones.
_LONGEST_PERSISTENCE = 0.994


class Households(Capital):
    """Functions are [..., income states, points].

    The state is an exogenous part, which a subclass defines, and the histogram of wealth with its
    mean K. The network's one output, `rule`, is the consumption function in the form that
    `options.head` names.
    """

    # What a subclass supplies.

    def resting(self) -> Values:
        """The exogenous state in the steady state."""
        raise NotImplementedError

    def exogenous(self, now: Values, shock: Values) -> Values:
        """Next period's exogenous state."""
        raise NotImplementedError

    def fundamentals(self, state: Values) -> tuple[Tensor, Tensor, Tensor]:
        """Productivity A [...], labour L [...], and income in wages [..., income states]."""
        raise NotImplementedError

    def mobility(self, today: Values, tomorrow: Values) -> Tensor:
        """The transitions of income [..., states, states] between two exogenous states."""
        raise NotImplementedError

    def income_labels(self) -> Sequence[str]:
        raise NotImplementedError

    def volatility(self) -> float:
        """Roughly how far shocks move log consumption from the head's anchor."""
        raise NotImplementedError

    def anchor(self, found: Stationary) -> Tensor:
        """The rule from which the network starts."""
        return self.rule(found.planned, found.cash)

    def rule_in_force(self, state: Values, policy: Values) -> Tensor:
        return policy.rule

    # The economics.

    def _build_households(self) -> None:
        o = self.options
        self.grid = log_grid(low=0, high=o.top, points=o.points, shift=o.shift)

    def budget(self, state: Values) -> Values:
        A, L, earnings = self.fundamentals(state)
        firm = self.firm(A, state.K, L)
        income = (firm.w[..., None] * earnings)[..., None]
        return Values(firm, cash=(1 + firm.r[..., None, None]) * self.grid + income)

    def period(self, state: Values, policy: Values) -> dict[str, Tensor]:
        budget, rule = self.budget(state), self.rule_in_force(state, policy)
        # The network never sees K, so only this factor brings back a K that has strayed.
        pull = ((state.K / self.steady.state.K) ** self.steady.extra.elasticity)[..., None, None]
        cash = budget.cash
        if self.options.head == "consumption":
            c = Consumption.spend(rule, cash)
            # Scaled at each choice and not at each cash, so that the constrained stay so.
            return budget | {"c": interpolate(cash, cash + (pull - 1) * c, pull * c).minimum(cash)}
        planned = pull * rule
        return budget | {"planned": planned, "c": egm_consumption(planned, self.grid, cash)}

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        tomorrow = self.exogenous(now, shock)
        saved = lottery(now.histogram, now.cash - now.c, self.grid)
        # Rounding would otherwise add up over the periods, and show in K.
        saved = saved / saved.sum((-2, -1), keepdim=True)
        histogram = self.mobility(now, tomorrow).mT @ saved
        K = self.guard("K", saved.sum(-2) @ self.grid, minimum=1e-12)
        return tomorrow | {"histogram": histogram, "K": K}

    def step_back(self, now: Values, future: Future) -> Tensor:
        """The consumption at which each choice k′ meets the Euler equation."""
        c = self.calibration
        # Relative to the poorest's, so that high powers of consumption stay within float32.
        unit = now.c[..., :1, :].detach()
        value = (1 + future.r[..., None, None]) * (future.c / unit) ** -c.gamma
        expected = future.expect(self.mobility(now, future.period) @ value)
        return unit * (c.beta * expected) ** (-1 / c.gamma)

    def targets(self, now: Values, future: Future) -> dict[str, Target]:
        prediction, target = now.get("planned", now.c), self.step_back(now, future)
        if self.options.head == "consumption":
            target = egm_consumption(target, self.grid, now.cash)
        return {"consumption": Target(prediction, target, weight=self.steady.extra.weight)}

    def residuals(self, now: Values, future: Future) -> dict[str, Residual]:
        target = egm_consumption(self.step_back(now, future), self.grid, now.cash)
        return {"consumption": Residual(now.c / target - 1, now.histogram, self.axes())}

    def variables(self, now: Values) -> dict[str, Tensor]:
        C = (now.histogram * now.c).sum((-2, -1))
        # From households' choices and not as Y − C, so that the goods market is a real check.
        K_next = (now.histogram * (now.cash - now.c).clamp_max(self.options.top)).sum((-2, -1))
        return super().variables(Values(now, C=C, K_next=K_next, mass=now.histogram))

    def axes(self) -> Mapping[str, Tensor | Sequence[str]]:
        return {"income": self.income_labels(), "k": self.grid}

    def profiles(self, now: Values) -> dict[str, Profile]:
        return {
            "consumption": Profile(now.c, self.axes()),
            "saving": Profile(now.cash - now.c - self.grid, self.axes()),
            "wealth": Profile(now.histogram, self.axes(), distribution=True),
        }

    def histograms(self) -> dict[str, Histogram]:
        return {"histogram": Histogram(points="points", top="top")}

    # The steady state and the network.

    def rule(self, planned: Tensor, cash: Tensor) -> Tensor:
        """A consumption function, in the form that the head predicts."""
        if self.options.head == "consumption":
            return Consumption.propensities(egm_consumption(planned, self.grid, cash), cash)
        return planned

    def guess(self) -> SteadyState:
        A, L, _ = self.fundamentals(self.resting())
        return SteadyState(state={"K": self.guess_K(A, L)})

    def steady_state(self) -> SteadyState:
        rest = self.resting()
        found = stationary_equilibrium(self, *self.fundamentals(rest), self.mobility(rest, rest))
        mass = found.histogram
        return SteadyState(
            state=rest | {"histogram": mass, "K": mass.sum(0) @ self.grid},
            policy={"rule": self.anchor(found)},
            extra={
                "rule": self.rule(found.planned, found.cash),
                "elasticity": capital_elasticity(self.calibration, found, self.grid),
                "weight": (1 - _EVEN_WEIGHT) * mass * mass.numel() + _EVEN_WEIGHT,
            },
            persistence=min(wealth_persistence(found, self.grid), _LONGEST_PERSISTENCE),
        )

    def heads(self) -> dict[str, Head]:
        settings: dict[str, Any] = {
            "knots": self.options.knots,
            "crowding": _CROWDING,
            "whiten": self.steady.extra.weight,
            "scale": max(self.volatility(), 1e-7),
        }
        if self.options.head == "consumption":
            return {"rule": Consumption(**settings)}
        return {"rule": Concave(self.grid, positive=True, **settings)}

    def recipe(self) -> dict[str, Any]:
        return {
            "history": {"filters": 8, "product_features": 0},
            "optimizer": {"momentum": 0.0, "square_decay": 0.99},
            # Wider draws show the network the rare slumps in which more households are constrained.
            "training": {"batch_size": 32, "nodes": 2, "spread": 1.5},
            "trainer": {"max_steps": 2000},
        }

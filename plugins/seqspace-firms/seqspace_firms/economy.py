"""Heterogeneous firms, owned by heterogeneous households, under uncertainty shocks."""

from typing import Any

import torch
from torch import Tensor

from seqspace import (
    Economy,
    Future,
    Gaussian,
    Histogram,
    InputError,
    Markov,
    Profile,
    Residual,
    SteadyState,
    Target,
    Values,
)
from seqspace.heads import Head
from seqspace.numerics import clearing_price, fischer_burmeister, log_grid
from seqspace_firms import reporting
from seqspace_firms.forms import MarginalForm, PaperForm, SplineForm
from seqspace_firms.households import Households, per_cell
from seqspace_firms.parameters import Calibration, Options
from seqspace_firms.production import Production, integral
from seqspace_firms.steady import SteadySolver, persistence

_LEAST_INCOME = 1e-3
_LARGEST_EXCESS = 1e-6


class Firms(Economy):
    """Heterogeneous firms and households under uncertainty shocks."""

    name = "firms"
    calibration: Calibration = Calibration()
    options: Options = Options()
    rates = ("constrained", "excused")
    published = {
        "firm_euler": {"worst.mean": 7e-4, "worst.p90": 1.6e-3, "worst.p999": 4e-3},
        "firm_kkt": {"worst.mean": 2e-3, "worst.p999": 8e-3},
        "consumption": {"worst.mean": 8e-4, "worst.p90": 1.7e-3, "worst.p999": 4e-3},
        "price": {"mean": 1.7e-3, "p90": 3.5e-3, "p999": 8e-3},
        "asset_demand": {"p999": 1e-3},
    }
    tolerance = published
    adaptive = ("trainer.max_steps",)

    def setup(self) -> None:
        c, o = self.calibration, self.options
        self.k = log_grid(low=o.k_min, high=o.k_max, points=o.k_points)
        self.theta = log_grid(low=0, high=o.theta_max, points=o.theta_points, shift=0.05)
        self.z = self.k.new_tensor(c.z)[:, None]
        self.z_matrices = c.z_matrices()
        self.e = self.k.new_tensor([[1 - c.e_spread], [1 + c.e_spread]])
        self.e_matrix = self.k.new_tensor([[c.e_stay, 1 - c.e_stay], [1 - c.e_stay, c.e_stay]])

    @property
    def firms(self) -> Production:
        return Production(self.calibration, self.z, self.k)

    @property
    def households(self) -> Households:
        resale = (1 - self.options.resale_cut) * self.calibration.survival
        return Households(self.calibration, self.e, self.e_matrix, self.theta, resale)

    @property
    def form(self) -> MarginalForm | PaperForm:
        if self.options.form == "paper":
            return PaperForm(self.firms)
        kind = SplineForm if self.options.form == "spline" else MarginalForm
        return kind(self.firms, self.households)

    def shocks(self) -> dict[str, Gaussian | Markov]:
        c = self.calibration
        sigmas = (c.sigma_calm, c.sigma_uncertain)
        return {
            "regime": self._regime(),
            "tfp": Gaussian(
                persistence=c.rho, volatility=("regime", sigmas) if any(sigmas) else None
            ),
        }

    def _regime(self) -> Markov:
        calm, uncertain = self.calibration.stay_calm, self.calibration.stay_uncertain
        return Markov([[calm, 1 - calm], [1 - uncertain, uncertain]])

    def count_cells(self) -> int:
        return 2 * (len(self.z) * len(self.k) + len(self.e) * len(self.theta))

    def heads(self) -> dict[str, Head]:
        return self.form.heads()

    def recipe(self) -> dict[str, Any]:
        # Consumption has a kink where firms start to shrink. The discount factor's grows with
        # risk aversion and the cost of shrinking, and a sharper one takes longer to learn.
        sharpness = self.calibration.gamma * self.calibration.adjust_down / 5
        steps = (800 if self.options.form == "spline" else 2500) * min(max(sharpness, 1), 4)
        return {
            # Few filters learn faster here than many, and products of them only slow it down.
            "history": {"filters": 8, "fastest_pole": 0.1, "product_features": 0},
            "network": {"sees": "shocks", "width": 64},
            "optimizer": {"learning_rate": 1.2e-2, "momentum": 0.0},
            # The largest errors lie in rare states, so training sees more of them.
            "training": {
                "batch_size": 24,
                "pool_batches": 4,
                "nodes": 2,
                "spread": 1.2,
                "regime_mixing": 0.1,
            },
            "trainer": {"max_steps": round(steps)},
        }

    def steady_state(self) -> SteadyState:
        if self.options.rule_of_thumb:
            raise InputError("options.rule_of_thumb gives no equilibrium; set it only in a stage")
        regime, weight = self._regime().ergodic, self.options.owners_weight
        z_matrix = self._z_matrix(regime)
        solver = SteadySolver(self.firms, self.households, z_matrix, owners_weight=weight)
        found = solver.solve()
        histograms = {name: found[name] for name in self.histograms()}
        return SteadyState(
            state={"log_A": 0.0, "regime": regime, **histograms},
            policy=self.form.at_rest(found),
            persistence=persistence(self.calibration, z_matrix),
        )

    def _z_matrix(self, regime: Tensor) -> Tensor:
        calm, uncertain = self.z_matrices
        return torch.lerp(calm, uncertain, regime[..., 1, None, None])

    def period(self, state: Values, policy: Values) -> dict[str, Tensor]:
        c, firms, form = self.calibration, self.firms, self.form
        now = Values(state | policy, z_matrix=self._z_matrix(state.regime))
        Y, intensity = firms.aggregate(state.log_A.exp(), state.firms)
        now.update(Y=Y, w=(1 - c.alpha - c.zeta) * Y, intensity=intensity)
        now.update(self._firms_at(now, self.k))
        now["D"] = integral(now.dividend, state.firms)
        now["I_su"] = (1 - c.survival) / c.survival * integral(now.k_next, state.firms)
        now["goods"] = self.guard("goods", now.w + now.D - now.I_su, minimum=_LEAST_INCOME)
        now["p"] = form.price(now)
        now["cash"] = self._cash(now, now.p)
        now["c"] = self.guard("consumption", form.consumption(now), minimum=1e-4)
        now["shares"] = self.households.shares(now.c, now.cash, now.p)
        # `settle` replaces p, cash, c and shares by those that clear the market.
        now.update(p_predicted=now.p, c_predicted=now.c, shares_predicted=now.shares)
        return {name: now[name] for name in now if name not in state and name not in policy}

    def _firms_at(self, now: Values, k: Tensor) -> Values:
        y = self.firms.output(now.intensity, k)
        return Values(self.firms.outcome(y, k, *self.form.firm_policy(now, y, k)))

    def _cash(self, now: Values, p: Tensor) -> Tensor:
        households = self.households
        income = self.guard("income", households.income(p, now.w, now.I_su), minimum=_LEAST_INCOME)
        return torch.addcmul(income, per_cell(self._payoff(now, p)), self.theta)

    def _payoff(self, now: Values, p: Tensor) -> Tensor:
        return self.guard("share payoff", self.households.payoff(p, now.D), minimum=_LEAST_INCOME)

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        c = self.calibration
        sigma = now.regime[..., 0] * c.sigma_calm + now.regime[..., 1] * c.sigma_uncertain
        firms = self.firms.move(now.firms, now.k_next, now.z_matrix)
        households = self.households.move(now.households, now.shares)
        # Left alone, each total mass would be a unit root of the linear solution.
        return {
            "log_A": c.rho * now.log_A + sigma * shock.tfp,
            "regime": shock.regime,
            "firms": firms * (c.survival / firms.sum((-2, -1), keepdim=True)),
            "households": households / households.sum((-2, -1), keepdim=True),
        }

    def settle(self, now: Values, future: Future) -> dict[str, Tensor]:
        """The households' choice at the price that clears the market for shares."""
        c, households = self.calibration, self.households
        if self.options.rule_of_thumb:
            return self._follow_rule(now)
        marginal_utility = households.marginal_utility(future.c)
        payoff = per_cell(self._payoff(future.period, future.p))
        at_unit_price = (c.beta * future.expect(marginal_utility * payoff)) ** (-1 / c.gamma)

        def choice(p: Tensor) -> dict[str, Tensor]:
            planned, cash = at_unit_price * per_cell(p ** (1 / c.gamma)), self._cash(now, p)
            consumption = households.consume(planned, cash, p)
            shares = households.shares(consumption, cash, p)
            return {"planned_solved": planned, "cash": cash, "c": consumption, "shares": shares}

        def excess(chosen: dict[str, Tensor]) -> Tensor:
            return integral(chosen["shares"], now.households) - 1

        steps = max(self.options.newton_steps, 0 if self.training else self.form.checking_steps)
        p = clearing_price(lambda p: excess(choice(p)), now.p_predicted, steps=steps)
        chosen = choice(p)
        if not self.training:
            gap = excess(chosen).abs()
            self.guard("market clearing (options.newton_steps)", -gap, minimum=-_LARGEST_EXCESS)
        return chosen | {"p": p}

    def _follow_rule(self, now: Values) -> dict[str, Tensor]:
        p = torch.maximum(now.D, 0.1 * now.Y)  # Half-trained firms may pay nothing.
        cash, shares = self._cash(now, p), self.households.rule_of_thumb()
        consumption = (cash - per_cell(p) * shares).clamp_min(_LEAST_INCOME)
        return {"p": p, "cash": cash, "c": consumption, "shares": shares.expand_as(cash)}

    def _discount(self, now: Values, future: Future) -> Tensor:
        """Γ Λ′ [nodes, batch, 1, 1]. The firms' loss does not train households through it."""
        c, households, weight = self.calibration, self.households, self.options.owners_weight
        if not weight:
            return per_cell(torch.full_like(future.p, c.survival * c.beta))
        owners = households.discount(
            now.households,
            now.c_predicted,
            now.shares_predicted,
            households.marginal_utility(future.c),
        )
        return per_cell(c.survival * (c.beta + weight * (owners.detach() - c.beta)))

    def _marginal_benefit(self, now: Values, future: Future, k_next: Tensor) -> Tensor:
        """The right side of the firm's condition [batch, 3, m], with tomorrow's firms choosing
        at `k_next` itself and not at the grid points around it."""
        discount, rows = self._discount(now, future), []
        for z in range(len(self.z)):
            tomorrow = self._firms_at(future.period, k_next[..., z : z + 1, :])
            value = future.expect(discount * tomorrow.marginal_value)
            rows.append(now.z_matrix[..., z : z + 1, :] @ value)
        return torch.cat(rows, -2)

    def residuals(self, now: Values, future: Future) -> dict[str, Tensor | Residual]:
        euler = self._marginal_benefit(now, future, now.k_next) / now.marginal_cost - 1
        kkt = fischer_burmeister(
            now.multiplier / (1 + now.multiplier), self.firms.slack(now, self.k)
        )
        return {
            "firm_euler": Residual(euler, now.firms, self.firms.axes),
            "firm_kkt": Residual(kkt, now.firms, self.firms.axes),
            "consumption": Residual(
                now.c_predicted / now.c - 1, now.households, self.households.axes
            ),
            "price": now.p_predicted / now.p - 1,
            "asset_demand": integral(now.shares_predicted, now.households) - 1,
        }

    def targets(self, now: Values, future: Future) -> dict[str, Target]:
        targets = self.form.household_targets(now)
        if self.options.form != "paper":
            value = future.expect(self._discount(now, future) * future.marginal_value)
            targets["firm_euler"] = Target(now.value, value)
        return targets

    def training_residuals(self, now: Values, future: Future) -> dict[str, Tensor]:
        if self.options.form != "paper":
            return {}
        on_grid = self.k.expand_as(now.k_next)
        k = torch.cat([on_grid, torch.lerp(self.k[0], self.k[-1], future.uniform(on_grid))], -1)
        today = self._firms_at(now, k)
        benefit = self._marginal_benefit(now, future, today.k_next)
        # (λ − λ*)/(1 + λ*), where λ* is the multiplier that the firm's condition implies.
        error = today.marginal_cost / benefit - 1
        implied = benefit / today.marginal_cost * (1 + today.multiplier) - 1
        return {
            "firm_euler": error,
            "firm_kkt": fischer_burmeister(self.firms.slack(today, k), implied),
        }

    def variables(self, now: Values) -> dict[str, Tensor]:
        return reporting.variables(now, self.firms)

    def profiles(self, now: Values) -> dict[str, Profile]:
        return reporting.profiles(now, self.firms, self.households)

    def histograms(self) -> dict[str, Histogram]:
        return {
            "firms": Histogram(points="k_points", top="k_max"),
            "households": Histogram(points="theta_points", top="theta_max"),
        }

    def cautions(self) -> list[str]:
        state, policy = self.steady.state, self.steady.policy
        return reporting.cautions(Values(state | policy | self.period(state, policy)), self.firms)

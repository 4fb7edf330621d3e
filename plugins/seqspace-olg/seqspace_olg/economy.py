"""Overlapping generations that save in capital and bonds, under disaster risk."""

from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from seqspace import (
    Economy,
    Future,
    Gaussian,
    InputError,
    Markov,
    Profile,
    Residual,
    SteadyState,
    Values,
)
from seqspace.heads import Head
from seqspace.numerics import fischer_burmeister
from seqspace_olg.calibration import Calibration, Options
from seqspace_olg.choices import anchors, solve_choices
from seqspace_olg.policies import ConsumptionRule, Shares
from seqspace_olg.recipe import ADAPTIVE, default_recipe, needs_a_rule
from seqspace_olg.stability import is_explosive
from seqspace_olg.steady import riskless_steady_state

PAPER = {"mean": 3e-4, "worst.mean": 1e-3, "worst.p90": 1e-3, "worst.p999": 3.2e-3}


class OverlappingGenerations(Economy):
    """Overlapping generations with capital, bonds and disasters."""

    name = "olg"
    _finishes = False  # Under adjustment costs, its steady state is approximate on purpose.
    calibration: Calibration = Calibration()
    options: Options = Options()
    rates = ("r", "delta")
    published = {"bond": PAPER, "capital": PAPER}
    tolerance = published
    adaptive = ADAPTIVE

    def setup(self) -> None:
        self.labor = torch.from_numpy(self.calibration.labor_shares())
        self.ages = self.calibration.ages().tolist()
        self.form: Shares | ConsumptionRule | None = None
        if self.options.form != "expectations" or needs_a_rule(self.calibration):
            self.form = Shares() if self.options.form == "shares" else ConsumptionRule()
            # Under these forms, a tiny Euler error moves a cohort's portfolio far.
            vars(self).update(ill_conditioned=("k", "b"))

    def shocks(self) -> dict[str, Gaussian | Markov]:
        c = self.calibration
        return {
            "tfp": Gaussian(persistence=c.rho),
            "regime": c.regime(),
            "depreciation": Gaussian(persistence=c.disaster_rho, only_in=("regime", 1)),
        }

    def heads(self) -> dict[str, Head]:
        return self.form.heads(self.calibration) if self.form else {}

    def steady_state(self) -> SteadyState:
        c = self.calibration
        rest = riskless_steady_state(c)
        assets = torch.from_numpy(rest.life.saving).roll(1)
        k = rest.capital_share * assets
        consumption = torch.tensor(rest.life.consumption)
        if (c.adjustment_cost * (k.roll(-1) - k) ** 2 >= consumption).any():
            raise InputError(
                "in the steady state, adjusting capital would cost a cohort all that it consumes; "
                "lower adjustment_cost"
            )
        policy, extra = self.form.anchors(rest) if self.form else ({}, anchors(c, rest))
        # The weight on a disaster under which log D rests; with no mean shift any weight does.
        disaster = rest.log_D * (1 - c.disaster_rho) / c.disaster_mu if c.disaster_mu else 0.0
        # Capital settles as fast as it wears out or its owners consume it, whichever is faster.
        turnover = max(np.average(rest.life.mpc, weights=assets.numpy()), min(rest.delta, 1))
        return SteadyState(
            state={"log_A": 0.0, "log_D": rest.log_D, "k": k, "b": rest.R * (assets - k)},
            policy=policy,
            extra=extra | {"c": consumption},
            shock={"regime": assets.new_tensor([1 - disaster, disaster])},
            persistence=1 - (1 - c.alpha) * turnover,
        )

    def period(self, state: Values, policy: Values) -> dict[str, Tensor]:
        c, rest = self.calibration, self.steady.extra
        K = self.guard("capital", state.k.sum(-1), minimum=1e-12)
        Y = state.log_A.exp() * K**c.alpha
        w, r = (1 - c.alpha) * Y, c.alpha * Y / K
        delta = 2 * c.delta * torch.sigmoid(-state.log_D)
        R = (1 - delta + r)[..., None]
        cash = self.labor * w[..., None] + state.b + R * state.k
        if self.form:
            now = Values(policy, log_A=state.log_A, w=w, cash=cash[..., :-1])
            choices = self.form.choose(c, now, rest)
        else:
            choices = solve_choices(self, c, cash[..., :-1], state.k[..., :-1])
        k_next, b_next = pad(choices["k_next"], (0, 1)), pad(choices["b_next"], (0, 1))
        change = k_next - state.k
        spent = choices["p"][..., None] * b_next + k_next + c.adjustment_cost * change.square()
        consumption = rest.c * self.guard("consumption", (cash - spent) / rest.c, minimum=1e-3)
        return choices | {
            "K": K,
            "Y": Y,
            "w": w,
            "r": r,
            "delta": delta,
            "R": R,
            "c": consumption,
            "k_next": k_next,
            "b_next": b_next,
            "marginal_cost": 2 * c.adjustment_cost * change,
        }

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        c = self.calibration
        disaster = shock.regime[..., 1] * (c.disaster_mu + c.disaster_sigma * shock.depreciation)
        return {
            "log_A": c.rho * now.log_A + c.sigma * shock.tfp,
            "log_D": c.disaster_rho * now.log_D + disaster,
            # The last cohort's zeros become the newborn's.
            "k": now.k_next.roll(1, -1),
            "b": now.b_next.roll(1, -1),
        }

    def settle(self, now: Values, future: Future) -> dict[str, Tensor]:
        if self.calibration.bond_supply > 0:
            return {}
        return {"p": self._highest_bid(now, future)}

    def residuals(self, now: Values, future: Future) -> dict[str, Residual]:
        bond, capital = self._gaps(now, future)
        c, axes = now.c[..., :-1], {"age": self.ages[:-1]}
        return {
            "bond": Residual(fischer_burmeister(bond, now.b_next[..., :-1] / c), axes=axes),
            "capital": Residual(fischer_burmeister(capital, now.k_next[..., :-1] / c), axes=axes),
        }

    def training_residuals(self, now: Values, future: Future) -> dict[str, Tensor | Residual]:
        c = self.calibration
        if not self.form:
            return {}
        if isinstance(self.form, ConsumptionRule):
            return {**self.form.losses(c, now, self.steady.extra, self._gaps(now, future))}
        losses: dict[str, Tensor | Residual] = {**self.residuals(now, future)}
        if c.bond_supply == 0:
            losses["price"] = now.p / self._highest_bid(now, future).detach() - 1
        return losses

    def variables(self, now: Values) -> dict[str, Tensor]:
        prices = {name: now[name] for name in ("w", "r", "p", "delta")}
        by_age = {name: now[name] for name in ("c", "k", "b")}
        return {
            "A": now.log_A.exp(),
            "K": now.K,
            "Y": now.Y,
            "C": now.c.sum(-1),
            **prices,
            **by_age,
        }

    def profiles(self, now: Values) -> dict[str, Profile]:
        by_age = {"consumption": now.c, "capital": now.k, "bonds": now.b}
        return {name: Profile(value, {"age": self.ages}) for name, value in by_age.items()}

    def recipe(self) -> dict[str, Any]:
        return default_recipe(self.calibration) if self.form else {}

    def _for_the_papers_method(self) -> dict[str, Any]:
        return {"options": {"form": "consumption"}}

    def cautions(self) -> list[str]:
        if not is_explosive(self.calibration):
            return []
        return [
            "the riskless economy cycles away from this steady state, so no exact equilibrium "
            "stays near it and a solution is only approximate, however small its errors; lower "
            "bond_supply or gamma, or raise cohorts"
        ]

    def _discount(self, now: Values, future: Future) -> Tensor:
        """β u′(c′) / u′(c) of each household that lives on, [nodes, batch, cohorts − 1]."""
        c = self.calibration
        return c.beta * (future.c[..., 1:] / now.c[..., :-1]) ** -c.gamma

    def _highest_bid(self, now: Values, future: Future) -> Tensor:
        return future.expect(self._discount(now, future)).amax(-1)

    def _gaps(self, now: Values, future: Future) -> tuple[Tensor, Tensor]:
        """ĉ/c − 1 for bonds and for capital, each [batch, cohorts − 1]."""
        discount, power = self._discount(now, future), 1 / self.calibration.gamma
        bond = now.p[..., None] / future.expect(discount)
        payoff = future.expect(discount * (future.R + future.marginal_cost[..., 1:]))
        cost = 1 + now.marginal_cost[..., :-1]
        capital = self.guard("capital_cost", cost, minimum=1e-3) / payoff.clamp_min(1e-9)
        return bond**power - 1, capital**power - 1

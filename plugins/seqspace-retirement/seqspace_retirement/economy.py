"""The `retirement` economy: what the network predicts, learns from and is judged by."""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

from seqspace import Future, Histogram, Profile, Residual, SteadyState, Target, Values
from seqspace.heads import Head, Increasing, Share
from seqspace_retirement.life_cycle import LifeCycle
from seqspace_retirement.steady import LEAST_PARTICIPATION, solve_steady_state

# The typical move of W's log increments, per unit of depreciation's standard deviation.
RESPONSE = 0.25
# The share of the loss that is spread evenly, so that cells with no savers are learnt too.
EVEN_WEIGHT = 0.1


class Retirement(LifeCycle):
    """A life cycle with a choice to retire early, and shocks to depreciation."""

    name = "retirement"
    rates = ("R", "participation")
    tolerance = {
        "continuation": {},  # It is in units of utility, so no one limit suits every calibration.
        "consumption": {"mean": 5e-5, "p999": 2e-3},
        "participation": {"mean": 2e-3, "p999": 2e-2},
    }

    def setup(self) -> None:
        super().setup()
        delta = self.calibration.delta * self.delta_factors
        ergodic = self.shocks()["regime"].ergodic
        deviation = (ergodic @ (delta - ergodic @ delta) ** 2).sqrt()
        self.output_scale = max(RESPONSE * float(deviation), 1e-9)

    def count_cells(self) -> int:
        return (2 * self.cohorts - 1) * len(self.mixing) * len(self.grid)

    def steady_state(self) -> SteadyState:
        return solve_steady_state(self)

    def histograms(self) -> dict[str, Histogram]:
        return {"histogram": Histogram(points="points", top="top")}

    def heads(self) -> dict[str, Head]:
        if self.options.form == "paper":
            return {"W": Increasing(anchored=False), "participation_guess": Share(anchored=False)}
        # Each row's first output moves its level, and the others the logs of its increments.
        units = torch.ones_like(self.steady.policy.W)
        units[..., 0] = self._rise()
        return {
            "W": Increasing(scale=self.output_scale * units.flatten()),
            "participation_guess": Share(scale=4 * self.output_scale),
        }

    def _rise(self) -> Tensor:
        """How much the steady W rises over the grid [H − 1, E]: the unit of its level."""
        W = self.steady.policy.W
        return W[..., -1] - W[..., 0]

    def targets(self, now: Values, future: Future) -> dict[str, Target]:
        W, participation = self._looking_ahead(now, future)
        pairs = {
            "increments": (now.W.diff(), W.diff()),
            "level": (now.W[..., 0], W[..., 0]),
            "participation": (now.participation_guess, participation),
        }
        if self.options.form == "paper":
            return {
                name: Target(prediction, target, scale=self.options.loss_floor + target.abs())
                for name, (prediction, target) in pairs.items()
            }
        savers = self.steady.extra.savers[:-1]
        weight = savers[..., 1:] + savers[..., :-1]
        weight = (1 - EVEN_WEIGHT) * weight / weight.mean() + EVEN_WEIGHT
        # The few cells that a jump crosses err far more than the rest, and must not dominate.
        huber = self.output_scale / 150
        # Only increments steer choices, so the other two errors are scaled down.
        scales = {
            "increments": self.steady.policy.W.diff().clamp_min(1e-6 * self._rise()[..., None]),
            "level": 20 * self._rise(),
            "participation": 8 * participation.clamp_min(LEAST_PARTICIPATION),
        }
        return {
            name: Target(*pair, scales[name], weight if name == "increments" else None, huber)
            for name, pair in pairs.items()
        }

    def _looking_ahead(self, now: Values, future: Future) -> tuple[Tensor, Tensor]:
        """The targets of W and of participation."""
        if self.options.hold == "nothing":
            return self.continuation(future.expect(future.V)), now.participation
        period = now if self.options.hold == "today" else future.period
        held = Values({name: x.expand_as(period[name]) for name, x in self.steady.policy.items()})
        if self.options.hold == "today":
            return held.W, held.participation_guess
        return self.continuation(future.expect(self.period(period, held)["V"])), now.participation

    def residuals(self, now: Values, future: Future) -> dict[str, Tensor | Residual]:
        W = self.continuation(future.expect(future.V))
        c = self.maximise(self.cash(now.w, now.R), self.plan(W), on_grid=True)[0]
        solved = now.participation
        return {
            "continuation": Residual(
                now.W - W,
                weight=self.savers(now)[..., :-1, :, :],
                axes=self._axes(range(self.cohorts - 1)),
            ),
            "consumption": Residual(now.c / c - 1, weight=self.mass(now), axes=self._choice_axes()),
            "participation": (now.participation_guess - solved)
            / solved.clamp_min(LEAST_PARTICIPATION),
        }

    def profiles(self, now: Values) -> dict[str, Profile]:
        by_cohort = self._axes(range(self.cohorts))
        return {
            "value": Profile(now.V, by_cohort),
            "consumption": Profile(now.c, self._choice_axes()),
            "saving": Profile(now.saving, self._choice_axes()),
            "work_probability": Profile(now.work, {name: by_cohort[name] for name in ("e", "k")}),
            "histogram": Profile(now.histogram, by_cohort, distribution=True),
        }

    def _axes(self, cohorts: Iterable[int | str]) -> dict[str, Any]:
        return {"cohort": list(cohorts), "e": self.calibration.efficiency, "k": self.grid}

    def _choice_axes(self) -> dict[str, Any]:
        labels = [str(cohort) for cohort in range(self.cohorts)]
        labels[self.chooser : self.chooser + 1] = (
            f"{self.chooser} working",
            f"{self.chooser} retired",
        )
        return self._axes(labels)

    def recipe(self) -> dict[str, Any]:
        return self._for_the_papers_method() if self.options.form == "paper" else {}

    def _for_the_papers_method(self) -> dict[str, Any]:
        return {
            # Participation depends on each of the last several periods in its own way.
            "history": {"filters": 14, "fastest_pole": 0.0, "product_features": 0},
            "network": {"sees": "shocks", "width": 40, "depth": 1},
            "optimizer": {
                "learning_rate": 8e-3,
                "warmup_steps": 30,
                "momentum": 0.6,
                "square_decay": 0.93,
                "refresh": 10,
            },
            "training": {"batch_size": 8, "pool_batches": 8, "burn_in": 10, "regime_mixing": 0.22},
            "trainer": {"max_steps": 1250},
        }

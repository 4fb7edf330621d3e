"""`den-haan` with the earlier heads."""

import math

import torch
from torch import Tensor

from seqspace import Values
from seqspace.numerics import stationary_consumption
from seqspace_krusell_smith import den_haan, settings
from seqspace_krusell_smith.released.households import Households
from seqspace_krusell_smith.released.stationary import Stationary


class DenHaan(Households, den_haan.DenHaan):
    """Unemployment risk in good and bad times (Den Haan, Judd and Juillard)."""

    name = "den-haan"
    calibration: settings.DenHaanCalibration
    options: settings.Options = settings.Options(
        points=500, top=1000, shift=2, knots=40, head="planned"
    )

    def count_cells(self) -> int:
        """A histogram for each employment status, and a rule for each in each regime."""
        return (2 + 2 * len(self.jobs.ergodic)) * len(self.grid)

    def resting(self) -> Values:
        return Values(regime=self.jobs.ergodic)

    def exogenous(self, now: Values, shock: Values) -> Values:
        return Values(regime=shock.regime)

    def fundamentals(self, state: Values) -> tuple[Tensor, Tensor, Tensor]:
        return state.regime @ self.productivity, *self.jobs.work(state.regime)

    def mobility(self, today: Values, tomorrow: Values) -> Tensor:
        return self.jobs.moves(today.regime, tomorrow.regime)

    def income_labels(self) -> list[str]:
        return self._income().labels

    def volatility(self) -> float:
        c = self.calibration
        productivity = math.log(c.productivity[1] / c.productivity[0])
        employment = math.log((1 - c.unemployment[0]) / (1 - c.unemployment[1]))
        job_risk = max(map(max, c.stay_unemployed)) - min(map(min, c.stay_unemployed))
        return 0.15 * (abs(productivity) + (1 - c.alpha) * abs(employment)) + 0.002 * job_risk

    def anchor(self, found: Stationary) -> Tensor:
        """A rule for each regime [2, 2, points]: the best one if regimes switched but K stood."""
        c = self.calibration
        regimes = torch.eye(2).to(self.grid)
        budget = self.budget(Values(regime=regimes, K=self.grid.new_tensor(found.K)))
        jobs = self.mobility(Values(regime=regimes[:, None]), Values(regime=regimes))
        discount = (c.beta * self.jobs.regime_matrix * (1 + budget.r))[..., None, None] * jobs
        planned = stationary_consumption(
            self.grid,
            budget.cash.flatten(0, 1),
            discount.transpose(1, 2).reshape(4, 4),
            gamma=c.gamma,
            start=found.planned.repeat(2, 1),
        )
        return self.rule(planned.unflatten(0, (2, 2)), budget.cash)

    def rule_in_force(self, state: Values, policy: Values) -> Tensor:
        bad, good = state.regime[..., None, None].unbind(-3)
        rule = torch.where(good > bad, policy.rule[..., 1, :, :], policy.rule[..., 0, :, :])
        # The steady state lies between the regimes, and has a rule of its own.
        return torch.where(good * bad > 0, self.steady.extra.rule, rule)

"""One period of the economy: households' choices, the labour market and the histogram.

Shapes: H cohorts, E efficiency levels, N grid points. The cohort that may retire early solves two
problems, so choices have H + 1 rows: the workers by age, then the retired by age.
"""

import math

import torch
from torch import Tensor

from seqspace import Economy, Markov, Values
from seqspace.numerics import (
    logit_choice,
    lottery,
    newton,
    transition_matrix,
    upper_envelope,
)
from seqspace_retirement.settings import Calibration, Options

# Where saving is worthless, planned consumption is infinite. Any level beyond all cash will do.
MOST_PLANNED = 1e4
# The largest gap between participation and the mean probability of work that counts as cleared.
CLEARED = 1e-6


class LifeCycle(Economy):
    """The equations that the steady state and both forms of training share."""

    calibration: Calibration = Calibration()
    options: Options = Options()

    def setup(self) -> None:
        c, o = self.calibration, self.options
        self.grid = torch.linspace(0, o.top, o.points, dtype=torch.float64)
        if o.dense_below is not None:
            angle = self.grid / o.top * math.atan(o.top / o.dense_below)
            self.grid = o.dense_below * angle.tan()
        # A step of W gives its slope at the middle of a cell, so EGM runs on those and the ends.
        self.nodes = torch.cat(
            [self.grid[:1], self.grid[1:] - self.grid.diff() / 2, self.grid[-1:]]
        )
        self.cohorts = len(c.age_profile) + c.retired_cohorts
        self.chooser = len(c.age_profile) - 1
        self.both_choices = slice(self.chooser, self.chooser + 2)
        self.cohort_of = torch.tensor(
            [*range(self.chooser + 1), *range(self.chooser, self.cohorts)]
        )
        self.mixing = transition_matrix(c.efficiency_matrix, "efficiency_matrix")
        self.delta_factors = torch.tensor(c.delta_factors, dtype=torch.float64)
        hours = torch.tensor([*c.age_profile] + [0] * (c.retired_cohorts + 1), dtype=torch.float64)
        self.labour = (hours[:, None] * hours.new_tensor(c.efficiency)).unsqueeze(-1)

    def shocks(self) -> dict[str, Markov]:
        return {"regime": Markov(self.calibration.regime_matrix)}

    def period(self, state: Values, policy: Values) -> dict[str, Tensor]:
        W, guess = policy.W.detach(), policy.participation_guess.detach()
        K = (state.histogram @ self.grid).sum((-2, -1))
        planned = self.plan(W)
        participation, L = self.clear_labour_market(state, K, planned, guess)
        w, R = self.prices(K / L, state.delta)
        choices = self.choose(self.cash(w, R), planned, W)
        if not self.training:
            gap = participation - self.mean_at_choice(choices["work"], state.histogram)
            self.guard("labour market (raise options.newton_steps)", -gap.abs(), minimum=-CLEARED)
        return {"K": K, "L": L, "w": w, "R": R, "participation": participation, **choices}

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        delta = self.calibration.delta * (shock.regime @ self.delta_factors)
        return {"delta": delta, "histogram": self.age(self.savers(now))}

    def variables(self, now: Values) -> dict[str, Tensor]:
        alpha = self.calibration.alpha
        return {
            "K": now.K,
            "L": now.L,
            "Y": now.K**alpha * now.L ** (1 - alpha),
            "C": (self.mass(now) * now.c).sum((-3, -2, -1)),
            "w": now.w,
            "R": now.R,
            "participation": now.participation,
        }

    # Households.

    def plan(self, W: Tensor) -> Tensor:
        """Consumption [..., H + 1, E, N + 1] at which saving each node meets the Euler equation,
        from continuation values W [..., H − 1, E, N]."""
        c = self.calibration
        slope = W.diff() / self.grid.diff()
        middle = ((c.beta * slope) ** (-1 / c.gamma)).clamp_max(MOST_PLANNED)
        spacing = self.nodes.diff()
        ends = []
        for end, inner in ((0, 1), (-1, -2)):
            line = torch.lerp(middle[..., end], middle[..., inner], -spacing[end] / spacing[inner])
            ends.append(line.maximum(middle[..., end] / 2).unsqueeze(-1))
        planned = torch.cat([ends[0], middle, ends[1]], -1)
        glow = c.bequest_weight * (self.nodes + c.bequest_shift) ** -c.bequest_curvature
        last = ((c.beta * glow) ** (-1 / c.gamma)).clamp_max(MOST_PLANNED)
        planned = torch.cat([planned, last.expand_as(planned[..., :1, :, :])], -3)
        return planned.index_select(-3, self.cohort_of)

    def cash(self, w: Tensor, R: Tensor, rows: slice = slice(None)) -> Tensor:
        """Cash on hand [..., rows, E, N]."""
        labour = self.labour[rows]
        income = torch.where(labour > 0, _per_cell(w) * labour, self.calibration.home_income)
        return _per_cell(R) * self.grid + income

    def maximise(
        self, cash: Tensor, planned: Tensor, *, on_grid: bool = False
    ) -> tuple[Tensor, Tensor]:
        """The best consumption, and its value less β W at the grid's top.

        on_grid: `cash` comes from `self.cash`, which saves a search.
        """
        best = upper_envelope(
            cash, self.nodes, planned, gamma=self.calibration.gamma, spare=self.options.spare,
            grid=self.grid if on_grid else None,
        )  # fmt: skip
        self.guard("upper envelope (raise options.spare)", best.exact.to(cash.dtype), minimum=1)
        return best.consumption, best.value

    def retire_or_work(self, values: Tensor) -> tuple[Tensor, Tensor]:
        """The value and the probability of work [..., E, N], from both choices' [..., 2, E, N]."""
        c = self.calibration
        working, retired = values.unbind(-3)
        value, probability = logit_choice(
            torch.stack([working - c.work_cost, retired]), scale=c.taste_scale, dim=0
        )
        return value, probability[0]

    def choose(self, cash: Tensor, planned: Tensor, W: Tensor) -> dict[str, Tensor]:
        """c and saving [..., H + 1, E, N], V [..., H, E, N] and the probability of work."""
        c = self.calibration
        consumption, value = self.maximise(cash, planned, on_grid=True)
        young, both, old = value.split([self.chooser, 2, c.retired_cohorts], -3)
        chosen, work = self.retire_or_work(both)
        largest = (self.grid[-1] + c.bequest_shift).log()
        power = 1 - c.bequest_curvature
        glow = c.bequest_weight * ((power * largest).expm1() / power if power else largest)
        top = torch.cat([W[..., -1:], glow.expand_as(W[..., :1, :, -1:])], -3)
        V = torch.cat([young, chosen.unsqueeze(-3), old], -3) + c.beta * top
        return {"c": consumption, "saving": (cash - consumption).clamp_min(0), "V": V, "work": work}

    def continuation(self, V: Tensor) -> Tensor:
        """W [..., H − 1, E, N], from next period's V [..., H, E, N]."""
        return self.mixing @ V[..., 1:, :, :]

    # Markets.

    def prices(self, capital_per_worker: Tensor, delta: Tensor) -> tuple[Tensor, Tensor]:
        """The wage and the gross return."""
        alpha = self.calibration.alpha
        output = capital_per_worker**alpha
        return (1 - alpha) * output, 1 - delta + alpha * output / capital_per_worker

    def mean_at_choice(self, value: Tensor, histogram: Tensor) -> Tensor:
        """The mean of `value` [..., E, N] in the cohort that chooses, by efficiency units."""
        units = histogram[..., self.chooser, :, :] * self.labour[self.chooser]
        return (units * value).sum((-2, -1)) / units.sum((-2, -1))

    def clear_labour_market(
        self, state: Values, K: Tensor, planned: Tensor, guess: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The participation that households choose at the prices it brings about, and L."""
        c, o = self.calibration, self.options
        supply = (state.histogram.sum(-1) * self.labour[:-1, :, 0]).sum(-1)
        sure, optional = supply[..., : self.chooser].sum(-1), supply[..., self.chooser]
        planned = planned[..., self.both_choices, :, :]

        def excess(participation: Tensor) -> tuple[Tensor, Tensor]:
            L = sure + participation * optional
            w, R = self.prices(K / L, state.delta)
            cash = self.cash(w, R, self.both_choices)
            consumption, values = self.maximise(cash, planned, on_grid=True)
            work = self.retire_or_work(values)[1]
            # By the envelope theorem, each value moves with log L by u′(c) times its cash's move.
            interest = _per_cell((1 - c.alpha) * (R - 1 + state.delta)) * self.grid
            wages = _per_cell(-c.alpha * w) * self.labour[self.both_choices]
            working, retired = (consumption**-c.gamma * (interest + wages)).unbind(-3)
            response = work * (1 - work) * (working - retired) / c.taste_scale
            slope = 1 - optional / L * self.mean_at_choice(response, state.histogram)
            return participation - self.mean_at_choice(work, state.histogram), slope

        steps = o.training_newton_steps if self.training else o.newton_steps
        participation = newton(excess, guess, steps=steps, bracket=(0.0, 1.0))
        return participation, sure + participation * optional

    # The histogram.

    def mass(self, now: Values) -> Tensor:
        """The histogram [..., H + 1, E, N], with the cohort that chooses split in two."""
        young, both, old = now.histogram.split(
            [self.chooser, 1, self.calibration.retired_cohorts], -3
        )
        return torch.cat([young, both * torch.stack([now.work, 1 - now.work], -3), old], -3)

    def savers(self, now: Values) -> Tensor:
        """The histogram [..., H, E, N] over what households have saved."""
        moved = lottery(self.mass(now), now.saving, self.grid)
        return torch.zeros_like(now.histogram).index_add(-3, self.cohort_of, moved)

    def age(self, savers: Tensor) -> Tensor:
        """Next period's histogram. The oldest cohort's savings go to the newborns."""
        living, dead = (self.mixing.T @ savers).split([self.cohorts - 1, 1], -3)
        # A dynasty lasts for ever, so rounding in its mass would add up.
        born = dead / (self.cohorts * dead.sum((-2, -1), keepdim=True))
        return torch.cat([born, living], -3)


def _per_cell(aggregate: Tensor) -> Tensor:
    return aggregate[..., None, None, None]

"""The calibration and the numerical options."""

from typing import Literal

import numpy as np

from seqspace import InputError, Parameters, parameter
from seqspace.numerics import transition_matrix

Matrix = tuple[tuple[float, ...], ...]
# Up to this, the grid itself is small, and the core judges whether a step fits this machine.
MOST_POINTS, _BYTES_A_POINT = 1_000_000, 290_000


class Calibration(Parameters):
    alpha: float = parameter(1 / 3, "capital's share of output", within="(0, 1)")
    beta: float = parameter(0.95**6, "discount factor per six-year period", within="(0, inf)")
    gamma: float = parameter(2.0, "relative risk aversion", within="(0, inf)")
    delta: float = parameter(1 - 0.95**6, "normal depreciation per period", within="[0, 1]")
    delta_factors: tuple[float, ...] = parameter(
        (1.0, 1.0, 1.5), "each regime's depreciation, as a multiple of delta", within="[0, inf)"
    )
    regime_matrix: Matrix = parameter(
        ((0.90, 0.07, 0.03), (0.70, 0.20, 0.10), (0.50, 0.25, 0.25)),
        "transitions between regimes; rows are today's",
    )
    efficiency: tuple[float, ...] = parameter(
        (0.5, 1.0, 1.5), "the levels of a household's efficiency", within="(0, inf)"
    )
    efficiency_matrix: Matrix = parameter(
        ((0.70, 0.20, 0.10), (0.15, 0.70, 0.15), (0.10, 0.20, 0.70)),
        "transitions between them, also from parent to child; rows are today's",
    )
    age_profile: tuple[float, ...] = parameter(
        (0.53, 0.83, 1.04, 1.17, 1.21, 1.17, 1.04),
        "labour by cohort; the last of these cohorts may retire early",
        within="(0, inf)",
    )
    retired_cohorts: int = parameter(3, "cohorts after those, all retired", within="[1, 100]")
    home_income: float = parameter(0.1, "income of those who do not work", within="(0, inf)")
    work_cost: float = parameter(1.68, "utility lost by not retiring early")
    taste_scale: float = parameter(
        0.08, "scale of the extreme-value shocks to that choice", within="(0, inf)"
    )
    bequest_weight: float = parameter(0.1, "weight of the bequest motive", within="[0, inf)")
    bequest_curvature: float = parameter(2.0, "its curvature", within="[0, inf)")
    bequest_shift: float = parameter(0.1, "added to the bequest in its utility", within="(0, inf)")

    def validate(self) -> None:
        for levels, name in (
            ("delta_factors", "regime_matrix"),
            ("efficiency", "efficiency_matrix"),
        ):
            matrix = transition_matrix(getattr(self, name), name)
            if len(getattr(self, levels)) != len(matrix):
                raise InputError(f"{levels} needs one entry per row of {name}: {len(matrix)}")
            if (abs(np.linalg.eigvals(matrix.numpy())) > 1 - 1e-9).sum() > 1:
                raise InputError(
                    f"{name} never forgets its first state, so there is no stationary solution; "
                    "make the probabilities of staying lie inside (0, 1)"
                )
        if self.delta * max(self.delta_factors) > 1:
            raise InputError("more than all capital depreciates; lower delta or delta_factors")
        if len(self.age_profile) < 2:
            raise InputError("age_profile needs at least 2 cohorts: one works, and one chooses")


class Options(Parameters):
    points: int = parameter(320, "points on the grid of capital", within="[4, inf)")
    top: float = parameter(5.0, "the grid's upper end", within="(0, inf)")
    dense_below: float | None = parameter(
        0.5, "about half the points lie below this; null spaces them evenly", within="(0, inf)"
    )
    spare: float | None = parameter(
        0.1,
        "a GPU's room for rival optima in the envelope, per grid point; null is unlimited but slow",
        within="[0, 100]",
    )
    newton_steps: int = parameter(2, "steps that clear the labour market", within="[1, 100]")
    training_newton_steps: int = parameter(1, "the same while training", within="[1, 100]")
    form: Literal["anchored", "paper"] = parameter(
        "anchored", "heads that start at the steady state, or the paper's heads and loss"
    )
    loss_floor: float = parameter(
        0.01, "the paper's loss divides errors by this plus |target|", within="(0, inf)"
    )
    hold: Literal["nothing", "tomorrow", "today"] = parameter(
        "nothing", "for stages: whose continuation values the targets hold at the steady state"
    )

    def validate(self) -> None:
        if self.points > MOST_POINTS:
            raise InputError(
                f"{self.points:,} points need over {self.points * _BYTES_A_POINT / 1e9:,.0f} GB "
                f"of memory at the default batch; use at most {MOST_POINTS:,}"
            )

"""The calibration and the numerical options."""

from typing import Literal

import torch
from torch import Tensor

from seqspace import InputError, Parameters, parameter
from seqspace.numerics import transition_matrix

# Up to this, the grid itself is small, and the core judges whether a step fits this machine.
MOST_POINTS, _BYTES_A_POINT = 1_000_000, 75_000


class Calibration(Parameters):
    alpha: float = parameter(0.25, "capital's share of output", within="(0, 1)")
    zeta: float = parameter(0.25, "pure profit's share of output", within="(0, 1)")
    delta: float = parameter(0.1, "depreciation rate", within="[0, 1)")
    survival: float = parameter(0.965, "share of firms that survive a year", within="(0, 1]")
    adjust_up: float = parameter(1.0, "ξ, the adjustment cost, when growing", within="(0, inf)")
    adjust_down: float = parameter(2.5, "ξ when shrinking", within="(0, inf)")
    dividend_floor: float = parameter(
        0.0, "the least dividend; firms that could pay it only by selling capital are excused"
    )
    z: tuple[float, ...] = parameter((0.5, 1.0, 1.5), "firms' productivities", within="(0, inf)")
    z_matrix: tuple[tuple[float, ...], ...] = parameter(
        ((0.85, 0.15, 0.0), (0.075, 0.85, 0.075), (0.0, 0.15, 0.85)),
        "moves z from a calm year to the next; rows are today's z",
    )
    z_spread: float = parameter(
        0.075, "u: an uncertain year moves 2u of each row from the middle z", within="[0, 0.5]"
    )
    beta: float = parameter(0.95, "discount factor", within="(0, 1)")
    gamma: float = parameter(2.0, "relative risk aversion", within="(0, inf)")
    e_spread: float = parameter(0.462, "labour efficiency e is 1 ∓ this", within="(0, 1)")
    e_stay: float = parameter(0.935, "probability of keeping the same e", within="(0, 1)")
    rho: float = parameter(0.8145, "autocorrelation of log A", within="(-1, 1)")
    sigma_calm: float = parameter(
        0.0124, "standard deviation of log A's innovation after a calm year", within="[0, inf)"
    )
    sigma_uncertain: float = parameter(0.0199, "and after an uncertain year", within="[0, inf)")
    stay_calm: float = parameter(0.9, "probability that calm lasts", within="(0, 1)")
    stay_uncertain: float = parameter(0.79, "probability that uncertainty lasts", within="(0, 1)")

    def validate(self) -> None:
        if self.alpha + self.zeta >= 1:
            raise InputError("alpha + zeta must be below 1, or labour has no share of output")
        if len(self.z) != 3 or not self.z[0] < self.z[1] < self.z[2]:
            raise InputError(f"z must be three rising levels, not {list(self.z)}")
        if len(self.z_matrix) != 3:
            raise InputError("z_matrix must have three rows, one for each z")
        most = transition_matrix(self.z_matrix, "z_matrix")[:, 1].min().item() / 2
        if self.z_spread > most + 1e-12:
            raise InputError(
                f"z_spread must be at most {most:g}, half the least entry in z_matrix's middle "
                "column, or a probability turns negative"
            )

    def z_matrices(self) -> Tensor:
        """[regime, z, z′]. The uncertain matrix spreads the calm one and keeps its means."""
        calm = transition_matrix(self.z_matrix, "z_matrix")
        low, middle, high = self.z
        down = (high - middle) / (high - low)
        spread = 2 * self.z_spread * calm.new_tensor([down, -1, 1 - down])
        return torch.stack([calm, (calm + spread).clamp_min(0)])


class Options(Parameters):
    form: Literal["spline", "marginal", "paper"] = parameter(
        "spline", "predict marginal values, by splines or cell by cell, or predict the policies"
    )
    k_points: int = parameter(200, "points of the capital grid", within="[10, inf)")
    k_min: float = parameter(0.05, "bottom of the capital grid", within="(0, inf)")
    k_max: float = parameter(6.0, "top of the capital grid", within="(0, inf)")
    theta_points: int = parameter(200, "points of the grid of shares", within="[10, inf)")
    theta_max: float = parameter(20.0, "top of the grid of shares", within="(1, inf)")
    newton_steps: int = parameter(1, "market-clearing steps while training", within="[1, 100]")
    resale_cut: float = parameter(
        0.0, "τ, for stages: a share pays D + (1 − τ) Γ p", within="[0, 1]"
    )
    owners_weight: float = parameter(
        1.0, "for stages: firms discount by this much Λ′, and the rest β", within="[0, 1]"
    )
    rule_of_thumb: bool = parameter(
        False, "for stages: households follow a fixed rule, and p is fitted to D"
    )

    def validate(self) -> None:
        points = max(self.k_points, self.theta_points)
        if points > MOST_POINTS:
            raise InputError(
                f"{points:,} points need over {points * _BYTES_A_POINT / 1e9:,.0f} GB "
                f"of memory at the default batch; use at most {MOST_POINTS:,}"
            )
        if self.k_min >= self.k_max:
            raise InputError("k_max must lie above k_min")
        if self.rule_of_thumb and self.form != "paper":
            raise InputError("rule_of_thumb starts the paper's form; set form to paper")

"""Gaussian factors exp(shift · g − precision · g² / 2) that stand in for the condition g ≤ 0."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

# Far in the tail, the truncated variance is lost to rounding.
_LEAST_VARIANCE = 1e-8


class Factor(NamedTuple):
    precision: float
    shift: float

    def log_mass(self, mean: float, variance: float) -> float:
        """The log of its expectation, for a normal g."""
        scale = 1 + self.precision * variance
        exponent = self.shift * (2 * mean + self.shift * variance) - self.precision * mean**2
        return (exponent / scale - math.log(scale)) / 2

    def removed(self, mean: float, variance: float) -> tuple[float, float]:
        """The mean and the variance that g had before this factor gave it these."""
        before = variance / max(1 - self.precision * variance, _LEAST_VARIANCE)
        return before * (mean / variance - self.shift), before

    def towards(self, other: "Factor", share: float) -> "Factor":
        return Factor(*(a + share * (b - a) for a, b in zip(self, other, strict=True)))


def matching(mean: float, variance: float) -> tuple[Factor, float]:
    """The factor that gives a normal g the mean and variance that it has below zero, and the log of
    the chance that it is there."""
    deviation = math.sqrt(variance)
    z = -mean / deviation
    log_chance = float(log_ndtr(z))
    hazard = float(np.exp(-z * z / 2 - log_chance)) / math.sqrt(2 * math.pi)
    below = variance * min(max(1 - hazard * (hazard + z), _LEAST_VARIANCE), 1)
    shift = (mean - deviation * hazard) / below - mean / variance
    return Factor(1 / below - 1 / variance, shift), log_chance

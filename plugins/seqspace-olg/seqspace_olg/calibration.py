"""The parameters of `olg`, and what follows from them alone."""

import math
from typing import Literal

import numpy as np
from scipy.special import expit

from seqspace import InputError, Markov, Parameters, parameter

FIRST_AGE, LAST_AGE = 21, 92
# The test of stability holds about six complex matrices of cohorts by cohorts.
MOST_COHORTS, _BYTES_PER_PAIR = 4000, 6 * 16


class Calibration(Parameters):
    cohorts: int = parameter(72, "periods of life, one cohort in each", within="[2, inf)")
    alpha: float = parameter(1 / 3, "capital's share of output", within="(0, 1)")
    beta: float = parameter(0.96, "discount factor", within="(0, inf)")
    gamma: float = parameter(2.0, "relative risk aversion", within="(0, inf)")
    delta: float = parameter(0.1, "depreciation rate when log D is 0", within="[0, 1]")
    rho: float = parameter(0.85, "autocorrelation of log A", within="(-1, 1)")
    sigma: float = parameter(0.03, "standard deviation of log A's innovation", within="[0, inf)")
    adjustment_cost: float = parameter(
        0.1, "ξ in a household's cost ξ (k′ − k)²", within="[0, inf)"
    )
    bond_supply: float = parameter(0.75, "bonds outstanding, at face value", within="[0, inf)")
    disaster_rho: float = parameter(0.0, "autocorrelation of log D", within="(-1, 1)")
    disaster_mu: float = parameter(
        -1.10, "mean of log D's innovation in a disaster; below 0, depreciation rises"
    )
    disaster_sigma: float = parameter(
        0.2, "standard deviation of log D's innovation in a disaster", within="[0, inf)"
    )
    stay_normal: float = parameter(0.94, "probability that normal times go on", within="[0, 1]")
    stay_disaster: float = parameter(2 / 3, "probability that a disaster goes on", within="[0, 1]")
    labor: tuple[float, ...] | None = parameter(
        None,
        "labour of each cohort, youngest first, rescaled to sum to 1; null is a hump over life",
        within="[0, inf)",
    )

    def validate(self) -> None:
        if self.cohorts > MOST_COHORTS:
            gigabytes = _BYTES_PER_PAIR * self.cohorts**2 / 1e9
            raise InputError(
                f"{self.cohorts:,} cohorts need about {gigabytes:,.1f} GB of memory; use at most "
                f"{MOST_COHORTS:,}"
            )
        if self.labor is None:
            return
        if len(self.labor) != self.cohorts:
            raise InputError(
                f"labor has {len(self.labor)} entries but cohorts is {self.cohorts}; "
                "give one entry per cohort, or set cohorts to match"
            )
        if self.labor[0] == 0:
            raise InputError(
                "labor must start above 0, since the newborn own nothing and cannot borrow"
            )

    def ages(self) -> np.ndarray:
        """The age of each cohort [cohorts], spread evenly over adult life."""
        return np.linspace(FIRST_AGE, LAST_AGE, self.cohorts)

    def labor_shares(self) -> np.ndarray:
        """The labour of each cohort [cohorts], summing to 1."""
        if self.labor is not None:
            return np.array(self.labor) / sum(self.labor)
        ages = self.ages()
        years = ages - FIRST_AGE
        labor = np.exp(0.06 * years - 0.001 * years**2) * (0.3 + 0.7 * expit(62 - ages))
        return labor / labor.sum()

    def regime(self) -> Markov:
        """The chain of normal times (0) and disasters (1)."""
        normal, disaster = self.stay_normal, self.stay_disaster
        return Markov([[normal, 1 - normal], [1 - disaster, disaster]])

    def resting_log_D(self) -> float:
        """The log D at which depreciation equals its ergodic mean.

        E[1 / (1 + D)] = 1/2 − ∫ Im φ(t) / sinh(πt) dt over t > 0, where φ is the characteristic
        function of log D: a product over past periods, taken along the regime's chain.
        """
        chain, step = self.regime(), 0.01
        t = np.arange(step / 2, 12, step)
        lags = math.ceil(math.log(1e-14) / math.log(max(abs(self.disaster_rho), 1e-14)))
        phi = np.tile(chain.ergodic.numpy().astype(complex), (len(t), 1))
        for lag in range(lags):
            u = t * self.disaster_rho**lag
            phi[:, 1] *= np.exp(1j * u * self.disaster_mu - (u * self.disaster_sigma) ** 2 / 2)
            # A chain of two states looks the same backwards in time.
            phi = phi @ chain.matrix.numpy()
        mean = 0.5 - step * (phi.sum(1).imag / np.sinh(np.pi * t)).sum()
        mean = min(max(mean, 1e-12), 1 - 1e-12)
        return math.log(1 / mean - 1)


class Options(Parameters):
    form: Literal["expectations", "consumption", "shares"] = parameter(
        "expectations",
        "what the network gives: expectations, a consumption rule, or the paper's shares of cash",
    )

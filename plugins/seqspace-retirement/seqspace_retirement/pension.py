"""A life cycle with income risk and a pay-as-you-go pension. A period is two years, from age 21."""

import torch
from torch import Tensor

from seqspace import Economy, Gaussian, InputError, Parameters, SteadyState, Values, parameter
from seqspace.households import Ages, Grid, Households, Income


class Calibration(Parameters):
    ages: int = parameter(30, "periods in the longest life", within="[2, 1000]")
    working: int = parameter(22, "periods of work before the pension", within="[1, inf)")
    mortality: float = parameter(0.05, "a pensioner's risk of death in a period", within="[0, 1)")
    hump: float = parameter(0.64, "log pay's rise up to its peak", within="[0, inf)")
    peak: float = parameter(16.0, "periods of work before that peak", within="(0, inf)")
    rho_e: float = parameter(0.9, "autocorrelation of log income", within="(-1, 1)")
    sd_e: float = parameter(0.5, "cross-sectional deviation of log income", within="(0, inf)")
    tau: float = parameter(0.12, "the payroll tax that pays for pensions", within="(0, 1)")
    beta: float = parameter(0.96, "discount factor", within="(0, inf)")
    gamma: float = parameter(2.0, "relative risk aversion", within="(0, inf)")
    alpha: float = parameter(0.33, "capital's share of output", within="(0, 1)")
    delta: float = parameter(0.15, "depreciation rate", within="[0, 1]")
    rho: float = parameter(0.8, "autocorrelation of log TFP", within="(-1, 1)")
    sigma: float = parameter(0.025, "deviation of its innovation", within="[0, inf)")

    def validate(self) -> None:
        if self.working >= self.ages:
            raise InputError("nobody lives to draw a pension; lower working, or raise ages")


class LifeCycle(Economy):
    """Thirty ages with income risk, mortality and a pay-as-you-go pension."""

    name = "life-cycle"
    calibration: Calibration = Calibration()
    options: Grid = Grid(points=60, top=30)
    rates = ("r",)

    def setup(self) -> None:
        c, age = self.calibration, torch.arange(self.calibration.ages).double()
        retired = (age >= c.working).double()
        ages = Ages(1 - c.mortality * retired[:-1])
        income = Income.ar1(states=3, rho=c.rho_e, sd=c.sd_e)
        labour = (1 - retired) * torch.exp(-c.hump * (1 - age / c.peak) ** 2)
        self.pay = (1 - c.tau) * labour / (ages.shares @ labour)
        self.pension = (c.tau * retired / (ages.shares @ retired))[:, None]
        self.households = Households(self.options, income, gamma=c.gamma, ages=ages)

    def shocks(self) -> dict[str, Gaussian]:
        return {"tfp": Gaussian(persistence=self.calibration.rho)}

    def guess(self) -> SteadyState:
        return SteadyState(state={"z": 0, "K": 2, "left": 0})

    def period(self, state: Values, policy: Values) -> dict[str, Tensor]:
        c, Y = self.calibration, state.z.exp() * state.K**self.calibration.alpha
        r, w = c.alpha * Y / state.K - c.delta, (1 - c.alpha) * Y
        # What the dead have left is shared among all, with its interest.
        other = w[..., None, None] * self.pension + ((1 + r) * state.left)[..., None, None]
        h = self.households(beta=c.beta, r=r[..., None], wage=w[..., None] * self.pay, income=other)
        return {"Y": Y, "r": r, "w": w, "C": h.C, "saved": h.A, "bequests": h.bequests}

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        z = self.calibration.rho * now.z + self.calibration.sigma * shock.tfp
        return {"z": z, "K": now.saved, "left": now.bequests}

    def variables(self, now: Values) -> dict[str, Tensor]:
        return {name: now[name] for name in ("Y", "C", "K", "r", "w")}

"""A life cycle on the household block, with age as a state of income."""

import torch
from torch import Tensor

from seqspace import Economy, Gaussian, Parameters, SteadyState, Values, parameter
from seqspace.households import Grid, Households, Income
from seqspace.numerics import ergodic_distribution, interpolate, rouwenhorst

J, WORK, NE = 30, 22, 3  # two-year periods, ages 21 to 80
ALPHA, DELTA, BETA, GAMMA, RHO = 0.33, 0.15, 0.96, 2.0, 0.8


class Calibration(Parameters):
    tau: float = parameter(0.12, "the payroll tax that pays for pensions")
    sigma: float = parameter(0.025, "standard deviation of log TFP's innovation")


class LifeCycle(Households):
    """Rows are (age, income). The last age eats everything, and is reborn with nothing."""

    def step(  # type: ignore[override]
        self, planned: Tensor, *, r: Tensor, income: Tensor
    ) -> dict[str, Tensor]:
        cash = (1 + r) * self.grid + income
        c = torch.minimum(interpolate(cash, planned + self.grid, planned), cash)
        c = torch.cat([c[..., :-NE, :], cash.expand_as(c)[..., -NE:, :]], -2)
        return {"c": c, "a": cash - c, "marginal": (1 + r) * c**-self.gamma}


class Pension(Economy):
    """Thirty ages with income risk, a pay-as-you-go pension and TFP risk."""

    calibration: Calibration = Calibration()
    options: Grid = Grid(points=60, top=30)
    rates = ("r",)

    def setup(self) -> None:
        log_e, P = rouwenhorst(states=NE, rho=0.9, sd=0.5)
        pi, age = ergodic_distribution(P), torch.arange(J, dtype=torch.float64)
        hump = torch.exp(0.08 * age - 0.0025 * age**2) * (age < WORK)
        labour = hump[:, None] * log_e.exp()
        self.labour = (labour / (labour @ pi).mean()).flatten()
        self.retired = (age >= WORK).double().repeat_interleave(NE) * J / (J - WORK)
        matrix = torch.kron(torch.eye(J, dtype=torch.float64).roll(1, 1), P)
        self.pay = (1 - self.calibration.tau) * self.labour + self.calibration.tau * self.retired
        self.households = LifeCycle(self.options, Income(self.pay, matrix), gamma=GAMMA)

    def shocks(self) -> dict[str, Gaussian]:
        return {"tfp": Gaussian(persistence=RHO)}

    def guess(self) -> SteadyState:
        return SteadyState(state={"z": 0, "K": 2.2}, policy={})

    def period(self, state: Values, policy: Values) -> dict[str, Tensor]:
        Y = state.z.exp() * state.K**ALPHA
        r, w = ALPHA * Y / state.K - DELTA, (1 - ALPHA) * Y
        h = self.households(beta=BETA, r=r, income=w[..., None] * self.pay)
        return {"Y": Y, "r": r, "w": w, "C": h.C, "saved": h.A}

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        return {"z": RHO * now.z + self.calibration.sigma * shock.tfp, "K": now.saved}

    def variables(self, now: Values) -> dict[str, Tensor]:
        return {k: now[k] for k in ("Y", "C", "K", "r", "w")}

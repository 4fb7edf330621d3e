"""Overlapping generations with a portfolio choice. With the defaults it has a closed form."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from seqspace import Economy, Future, Gaussian, Parameters, SteadyState, Values, parameter
from seqspace.heads import Head, Positive, Real

J = 20


class Calibration(Parameters):
    alpha: float = parameter(0.3, "capital share")
    beta: float = parameter(0.92, "discount factor")
    gamma: float = parameter(1.0, "risk aversion")
    delta: float = parameter(0.2, "mean depreciation")
    work: int = parameter(1, "cohorts that work")
    sigma: float = parameter(0.04, "tfp innovation")


class CohortPortfolios(Economy):
    """Krueger-Kubler: 20 cohorts hold capital and a bond in zero net supply."""

    calibration: Calibration = Calibration()
    rates = ("Rf",)

    def setup(self) -> None:
        self.labour = (torch.arange(J) < self.calibration.work).double() / self.calibration.work

    def shocks(self) -> dict[str, Gaussian]:
        return {"tfp": Gaussian(persistence=0.7)}

    def heads(self) -> dict[str, Head]:
        return {"c_young": Positive(), "bonds": Real(), "Rf": Positive()}

    def guess(self) -> SteadyState:
        k, c = torch.full((J - 1,), 0.08), torch.full((J - 1,), 0.04)
        return SteadyState(
            state={"z": 0, "k": k, "b": 0 * k},
            policy={"c_young": c, "bonds": torch.zeros(J - 2), "Rf": 1.03},
        )

    def period(self, s: Values, p: Values) -> dict[str, Tensor]:
        c, K = self.calibration, s.k.sum(-1)
        Y = s.z.exp() * K**c.alpha
        R, w = 1 - c.delta + c.alpha * Y / K, (1 - c.alpha) * Y
        cash = pad(R[..., None] * s.k + s.b, (1, 0)) + w[..., None] * self.labour
        lent = torch.cat([p.bonds, -p.bonds.sum(-1, keepdim=True)], -1)
        return {
            "K": K,
            "Y": Y,
            "R": R,
            "c": torch.cat([p.c_young, cash[..., -1:]], -1),
            "k_next": cash[..., :-1] - p.c_young - lent,
            "b_next": p.Rf[..., None] * lent,
        }

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        return {
            "z": 0.7 * now.z + self.calibration.sigma * shock.tfp,
            "k": now.k_next,
            "b": now.b_next,
        }

    def residuals(self, now: Values, future: Future) -> dict[str, Tensor]:
        c = self.calibration
        m = c.beta * (future.c[..., 1:] / now.c_young) ** -c.gamma
        return {
            "capital": future.expect(m * future.R[..., None]) - 1,
            "bond": future.expect(m) * now.Rf[..., None] - 1,
        }

    def variables(self, now: Values) -> dict[str, Tensor]:
        return {k: now[k] for k in ("K", "Y", "R", "Rf", "c", "b")}

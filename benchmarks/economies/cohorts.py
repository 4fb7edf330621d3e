"""Overlapping generations with one asset. With the defaults it has a closed form."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from seqspace import Economy, Future, Gaussian, Parameters, SteadyState, Values, parameter
from seqspace.heads import Head, Positive

J = 25


class Calibration(Parameters):
    alpha: float = parameter(0.3, "capital share")
    beta: float = parameter(0.92, "discount factor")
    gamma: float = parameter(1.0, "risk aversion")
    delta: float = parameter(0.2, "mean depreciation")
    work: int = parameter(1, "cohorts that work")
    sigma: float = parameter(0.04, "tfp innovation")
    sigma_d: float = parameter(0.04, "depreciation shock")


class Cohorts(Economy):
    """Krueger-Kubler: 25 cohorts save in capital."""

    calibration: Calibration = Calibration()

    def setup(self) -> None:
        self.labour = (torch.arange(J) < self.calibration.work).double() / self.calibration.work

    def shocks(self) -> dict[str, Gaussian]:
        return {"tfp": Gaussian(persistence=0.7), "depreciation": Gaussian(persistence=0)}

    def heads(self) -> dict[str, Head]:
        return {"c_young": Positive()}

    def guess(self) -> SteadyState:
        return SteadyState(
            state={"z": 0, "d": 0, "k": torch.full((J - 1,), 0.08)},
            policy={"c_young": torch.full((J - 1,), 0.03)},
        )

    def period(self, s: Values, p: Values) -> dict[str, Tensor]:
        c, K = self.calibration, s.k.sum(-1)
        Y = s.z.exp() * K**c.alpha
        R, w = 1 - c.delta - s.d + c.alpha * Y / K, (1 - c.alpha) * Y
        cash = R[..., None] * pad(s.k, (1, 0)) + w[..., None] * self.labour
        return {
            "K": K,
            "Y": Y,
            "R": R,
            "c": torch.cat([p.c_young, cash[..., -1:]], -1),
            "k_next": cash[..., :-1] - p.c_young,
        }

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        c = self.calibration
        return {
            "z": 0.7 * now.z + c.sigma * shock.tfp,
            "d": c.sigma_d * shock.depreciation,
            "k": now.k_next,
        }

    def residuals(self, now: Values, future: Future) -> dict[str, Tensor]:
        c = self.calibration
        return {
            "euler": c.beta
            * future.expect(future.R[..., None] * (future.c[..., 1:] / now.c_young) ** -c.gamma)
            - 1
        }

    def variables(self, now: Values) -> dict[str, Tensor]:
        return {k: now[k] for k in ("K", "Y", "R", "c", "k")}

"""Each household chooses its own share of bonds. At the true prices most choose a corner."""

from typing import Any

import torch
from scipy.optimize import brentq
from torch import Tensor

from seqspace import Economy, Future, Gaussian, Residual, SteadyState, Values
from seqspace import numerics as nu
from seqspace.heads import Head, Positive, Real, Spline

ALPHA, DELTA, BETA, GAMMA, LIMIT, HOME, RHO, SIGMA = 0.36, 0.025, 0.99, 1.0, -2.4, 0.3, 0.75, 0.007


class HouseholdPortfolios(Economy):
    """Krusell and Smith (1997): capital k >= 0, and a bond b >= LIMIT in zero net supply.

    Cells are (last job, job, wealth).
    """

    rates = ("Rf", "R")

    def setup(self) -> None:
        self.a = nu.log_grid(low=LIMIT, high=400, points=80, shift=1 - LIMIT)
        self.P = torch.tensor([[0.5, 0.5], [0.04, 0.96]], dtype=torch.float64)
        self.job, self.L = (
            torch.tensor([[0.0], [1.0]], dtype=torch.float64),
            float(nu.ergodic_distribution(self.P)[1]),
        )

    def shocks(self) -> dict[str, Gaussian]:
        return {"tfp": Gaussian(persistence=RHO)}

    def heads(self) -> dict[str, Head]:
        # `wanted` is the share of bonds in wealth above the limit, before its bounds.
        return {
            "planned": Spline(knots=20, crowding=2, increasing=True),
            "wanted": Real(),
            "Rf": Positive(),
        }

    def prices(self, A: Any, K: Any) -> tuple[Any, Any, Any]:
        Y = A * K**ALPHA * self.L ** (1 - ALPHA)
        return Y, 1 - DELTA + ALPHA * Y / K, (1 - ALPHA) * Y / self.L

    def steady_state(self) -> SteadyState:
        def at(K: float) -> tuple[float, Tensor, Tensor]:
            _, R, w = self.prices(1, K)
            cash = R * self.a + w * self.job + HOME * (1 - self.job)
            planned = nu.stationary_consumption(self.a, cash, BETA * R * self.P, gamma=GAMMA)
            saving = cash - nu.egm_consumption(planned, self.a, cash)
            return (
                R,
                planned,
                nu.lottery(nu.stationary_histogram(saving, self.a, self.P), saving, self.a),
            )

        K0 = self.L * (ALPHA / (1 / BETA - 1 + DELTA)) ** (1 / (1 - ALPHA))
        K = brentq(
            lambda K: float((at(K)[2] * self.a).sum()) - K, K0 * 1.0001, K0 * 1.1, xtol=1e-12
        )
        R, planned, mass = at(K)
        # Any split that clears the market is a rest point.
        share = torch.full_like(mass, -LIMIT / (K - LIMIT))
        return SteadyState(
            state={"z": 0, "mass": mass, "b": LIMIT + share * (self.a - LIMIT), "Rf_last": R},
            policy={"planned": planned, "wanted": share, "Rf": R},
        )

    def period(self, s: Values, p: Values) -> dict[str, Tensor]:
        K, wide = (s.mass * (self.a - s.b)).sum((-2, -1)), lambda x: x[..., None, None]
        Y, R, w = self.prices(s.z.exp(), K)
        cash = (wide(R) * (self.a - s.b) + wide(s.Rf_last) * s.b)[..., None, :] + (
            wide(w) * self.job + HOME * (1 - self.job)
        )[..., None, :, :]
        c = nu.egm_consumption(p.planned[..., None, :, :], self.a, cash)
        mass = s.mass[..., None, :] * self.P[..., None]
        share, mu = self.bound("share", p.wanted, minimum=0, maximum=1)
        return {
            "K": K,
            "Y": Y,
            "R": R,
            "C": (mass * c).sum((-3, -2, -1)),
            "marginal": (self.P[..., None] * c**-GAMMA).sum(-2),
            "share": share,
            "mu": mu,
            "saved": nu.lottery(mass, cash - c, self.a).sum(-3),
            "b_next": LIMIT + share * (self.a - LIMIT),
        }

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        return {
            "z": RHO * now.z + SIGMA * shock.tfp,
            "mass": now.saved,
            "b": now.b_next,
            "Rf_last": now.Rf,
        }

    def residuals(self, now: Values, future: Future) -> dict[str, Tensor | Residual]:
        bond = future.expect(future.marginal) * now.Rf[..., None, None]
        capital = future.expect(future.marginal * future.R[..., None, None])
        return {
            "euler": Residual(
                (BETA * (now.share * bond + (1 - now.share) * capital)) ** (-1 / GAMMA)
                / now.planned
                - 1,
                now.saved,
            ),
            "portfolio": Residual(bond / capital - 1 + now.mu, now.saved),
            "bonds": (now.saved * now.b_next).sum((-2, -1)) / now.K,
        }

    def variables(self, now: Values) -> dict[str, Tensor]:
        return {k: now[k] for k in ("Y", "K", "C", "R", "Rf")}

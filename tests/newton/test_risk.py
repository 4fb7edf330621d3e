"""Economies that risk takes far from their steady states, or that have many states."""

import numpy as np
import pytest
import torch
from torch.nn.functional import pad

from seqspace import Economy, Gaussian, Parameters, SteadyState, steady
from seqspace.heads import Positive, Real
from tests.economies import PriceRatio, true_gap


class Saver(Economy):
    """Deaton (1991): an impatient household that cannot borrow, whose limit binds at rest."""

    beta, R, sigma = 0.95, 1.02, 0.15

    def shocks(self):
        return {"news": Gaussian()}

    def heads(self):
        return {"wanted": Real()}

    def guess(self):
        return SteadyState(state={"cash": 1.0}, policy={"wanted": -0.03})

    def period(self, state, policy):
        saved, multiplier = self.bound("borrowing", policy.wanted, minimum=0.0)
        return {"saved": saved, "multiplier": multiplier, "c": state.cash - saved}

    def transition(self, now, shock):
        return {"cash": self.R * now.saved + (self.sigma * shock.news).exp()}

    def residuals(self, now, future):
        worth = self.beta * self.R * future.expect((future.c / now.c) ** -2)
        return {"euler": worth + now.multiplier - 1}

    def variables(self, now):
        return {"c": now.c, "saved": now.saved}

    def exact(self, news):
        """By Carroll's (2006) endogenous grid."""
        nodes, saved = np.linspace(-5, 5, 301), np.linspace(0, 1.7, 400) ** 2
        odds = np.exp(-(nodes**2) / 2) / np.exp(-(nodes**2) / 2).sum()
        ahead, cash = self.R * saved[:, None] + np.exp(self.sigma * nodes), saved + 10
        for _ in range(150):
            later = ahead - np.interp(ahead, cash, saved)
            cash = saved + (self.beta * self.R * later**-2 @ odds) ** -0.5
        rows = [(1.0, 0.0)]
        for draw in news:
            held = self.R * rows[-1][1] + np.exp(self.sigma * draw)
            rows.append((held - np.interp(held, cash, saved), np.interp(held, cash, saved)))
        return dict(zip(("c", "saved"), np.array(rows[1:]).T, strict=True))


class Lives(Parameters):
    ages: int = 8
    working: int = 1
    beta: float = 0.85
    gamma: float = 1.0


class Generations(Economy):
    """With log utility and only the youngest at work, each age consumes a fixed share of its
    wealth (Huffman 1987)."""

    calibration = Lives()

    def setup(self):
        c = self.calibration
        self.labour = (torch.arange(c.ages) < c.working).double() / c.working

    def shocks(self):
        return {"news": Gaussian(persistence=0.7)}

    def heads(self):
        return {"spent": Positive()}

    def guess(self):
        ones = torch.ones(self.calibration.ages - 1)
        return SteadyState(state={"z": 0, "k": 0.08 * ones}, policy={"spent": 0.03 * ones})

    def period(self, state, policy):
        K = state.k.sum(-1, keepdim=True)
        Y = state.z[..., None].exp() * K**0.3
        R = 0.8 + 0.3 * Y / K
        cash = R * pad(state.k, (1, 0)) + 0.7 * Y * self.labour
        c = torch.cat([policy.spent, cash[..., -1:]], -1)
        return {"R": R, "c": c, "k_next": cash[..., :-1] - policy.spent}

    def transition(self, now, shock):
        return {"z": 0.7 * now.z + 0.08 * shock.news, "k": now.k_next}

    def residuals(self, now, future):
        growth = (future.c[..., 1:] / now.spent) ** -self.calibration.gamma
        return {"euler": self.calibration.beta * future.expect(future.R * growth) - 1}

    def variables(self, now):
        return {"oldest": now.c[..., -1], "middle": now.c[..., 3], "K": now.k.sum(-1)}

    def exact(self, news):
        beta, left = self.calibration.beta, np.arange(self.calibration.ages, 0, -1)
        share, k, z, rows = (1 - beta) / (1 - beta**left), self.steady.state.k.numpy(), 0.0, []
        for draw in news:
            z = 0.7 * z + 0.08 * draw
            Y = np.exp(z) * k.sum() ** 0.3
            cash = np.append(0.7 * Y, (0.8 + 0.3 * Y / k.sum()) * k)
            rows.append(((share * cash)[-1], (share * cash)[3], k.sum()))
            k = ((1 - share) * cash)[:-1]
        return dict(zip(("oldest", "middle", "K"), np.array(rows).T, strict=True))


def test_a_saver_whose_limit_binds_at_rest_builds_a_buffer(fitted):
    assert true_gap(fitted(Saver, training={"tolerance": 1e-3})) < 0.005


def test_a_price_that_is_made_far_in_the_tail(fitted):
    """Risk raises it sevenfold, and the states that it weighs lie two deviations out."""
    solution = fitted(PriceRatio, 60, calibration={"beta": 0.9, "rho": 0.8, "sigma": 0.085})
    assert true_gap(solution) < 0.005


def test_many_cohorts_get_their_own_cash_as_features(fitted):
    solution = fitted(Generations, training={"batch_size": 1024, "tolerance": 3e-4})
    assert len(solution.model.bends.entries) == 7
    assert true_gap(solution) < 1e-3


def test_a_steady_state_is_not_sought_beyond_a_pole():
    """Under an even power, a negative consumption meets the Euler equation too."""
    calibration = {"ages": 25, "working": 18, "beta": 0.97, "gamma": 4}
    rest = steady(Generations(calibration))
    growth = (0.97 * (0.8 + 0.3 * rest["K"] ** -0.7)) ** (1 / 4)
    assert rest["oldest"] == pytest.approx(rest["middle"] * growth**21)

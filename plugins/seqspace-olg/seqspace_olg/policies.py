"""Two ways to turn the network's outputs into choices. Both clear the bond market exactly.

Choices are those of the cohorts that have a future, so each is [..., cohorts − 1].
"""

import torch
from torch import Tensor

from seqspace import Values
from seqspace.heads import Head, Positive, Real, Share, clear_market
from seqspace_olg.calibration import Calibration
from seqspace_olg.recipe import risk
from seqspace_olg.stability import is_explosive
from seqspace_olg.steady import Riskless

# The weight on a multiplier's error where the household is constrained and should be.
CONSTRAINED_WEIGHT = 0.3
# The weight on excess demand for bonds before clearing, as a share of all saving.
EXCESS_WEIGHT = 0.01
# Roughly how far risk alone moves the gaps apart, per period's consumption moved between assets.
RISK_SLOPE = 1e-3

Numbers = dict[str, Tensor | float]


class Shares:
    """The paper's form: the bond price, and the share of each cohort's cash in each asset."""

    def heads(self, c: Calibration) -> dict[str, Head]:
        return {
            "price": Positive(anchored=False),
            "capital_share": Share(anchored=False),
            "bond_share": Share(anchored=False),
        }

    def anchors(self, rest: Riskless) -> tuple[Numbers, Numbers]:
        """The steady state's policy, and the constants that `choose` reads."""
        saved = torch.from_numpy(rest.life.saving / rest.cash)[:-1]
        policy: Numbers = {
            "price": 1 / rest.R,
            "capital_share": rest.capital_share * saved,
            "bond_share": (1 - rest.capital_share) * saved,
        }
        return policy, {}

    def choose(self, c: Calibration, now: Values, rest: Values) -> dict[str, Tensor]:
        """The price p, and next period's capital and bonds."""
        return {
            "p": now.price,
            "k_next": now.capital_share * now.cash,
            "b_next": clear_market(now.bond_share * now.cash, c.bond_supply),
        }


class ConsumptionRule:
    """The network bends the steady state's rule: consume a share of cash plus human wealth.

    A household's own cash thus has nearly its true effect, and the age at which saving starts
    moves with the state although the network's outputs are smooth.
    """

    def heads(self, c: Calibration) -> dict[str, Head]:
        scale, tilt = risk(c) / 8, 10.0
        if is_explosive(c):
            # Portfolios stay as in the steady state: shifting risk between cohorts feeds the cycle.
            scale, tilt = 0.4 * scale, 1e-5
        return {
            "mpc": Positive(scale=scale),
            "bond_tilt": Real(scale=tilt * scale),
            "premium": Positive(scale=0.3 * scale),
        }

    def anchors(self, rest: Riskless) -> tuple[Numbers, Numbers]:
        """The steady state's policy, and the constants that `choose` reads."""
        life = rest.life
        mpc = torch.tensor(life.mpc[:-1])
        human = torch.from_numpy((life.desired / life.mpc - rest.cash)[:-1])
        undepreciated = max(1 - rest.delta, 0)
        policy: Numbers = {
            "mpc": mpc,
            "bond_tilt": torch.zeros_like(mpc),
            "premium": (undepreciated + rest.R - 1 + rest.delta) / rest.R,
        }
        return policy, {
            "mpc": mpc,
            "human_per_wage": human / rest.w,
            "c_per_wage": torch.from_numpy(life.consumption[:-1] / rest.w),
            "undepreciated": undepreciated,
            "capital_share": rest.capital_share,
        }

    def choose(self, c: Calibration, now: Values, rest: Values) -> dict[str, Tensor]:
        """The price p, next period's capital and bonds, and the wishes behind them."""
        w = now.w[..., None]
        wanted = now.cash - now.mpc * (now.cash + rest.human_per_wage * w)
        saving = wanted.relu()
        total = saving.sum(-1).clamp_min(1e-12)
        p = self._bond_price(c, now, rest, total)
        value = p * c.bond_supply
        demand = (value / total)[..., None] * saving + now.bond_tilt * (rest.c_per_wage * w)
        in_bonds = clear_market(demand, value, limit=saving)
        return {
            "p": p,
            "k_next": (saving - in_bonds).relu(),
            "b_next": in_bonds / p[..., None],
            "wanted_saving": wanted,
            "wanted_in_bonds": demand,
        }

    def _bond_price(self, c: Calibration, now: Values, rest: Values, saving: Tensor) -> Tensor:
        """The premium over the return on the capital that is left once bonds are paid for.

        Two Newton steps in logs solve K′ + p(K′) B = saving. The last line splits saving in the
        proportions found, so K′ stays positive even where bonds are nearly all of wealth.
        """
        productivity = c.alpha * (c.rho * now.log_A).exp()
        K = rest.capital_share * saving
        for step in range(3):
            r = productivity * K ** (c.alpha - 1)
            gross = rest.undepreciated + r
            p = now.premium / gross
            wealth = K + p * c.bond_supply
            if step < 2:
                elasticity = (K + (wealth - K) * (1 - c.alpha) * r / gross) / wealth
                K = K * (saving / wealth) ** (1 / elasticity)
        return p * saving / wealth

    def losses(
        self, c: Calibration, now: Values, rest: Values, gaps: tuple[Tensor, Tensor]
    ) -> dict[str, Tensor]:
        """Errors that are zero only in equilibrium, given the gaps ĉ/c − 1 for bonds and capital.

        How far a wish lies beyond its limit stands for that limit's multiplier, which must equal
        the gap. Unlike Fischer-Burmeister's, this error keeps a gradient at a constraint. The
        slopes are roughly those of the gaps, so that wishes stay smooth as they cross a limit.
        """
        bond, capital = gaps
        unit = now.c[..., :-1].detach()
        saving, demand = now.wanted_saving.relu(), now.wanted_in_bonds
        borrowing = (saving - now.wanted_saving) / (unit * (1 - rest.mpc))
        if c.bond_supply == 0:
            return {"capital": _mismatch(capital, borrowing)}
        slope = 4 * c.adjustment_cost / c.gamma + RISK_SLOPE / unit
        excess = demand.relu().minimum(saving).sum(-1) - now.p * c.bond_supply
        return {
            "bond": _mismatch(bond, borrowing + slope * (-demand).relu()),
            "capital": _mismatch(capital, borrowing + slope * (demand - saving).relu()),
            # Clearing leaves the level of demands free, so this holds their factor near 1.
            "excess_demand": EXCESS_WEIGHT * excess / saving.sum(-1).detach().clamp_min(1e-12),
        }


def _mismatch(gap: Tensor, multiplier: Tensor) -> Tensor:
    rightly_constrained = multiplier.minimum(gap).detach().sign().relu()
    return (gap - multiplier) * (1 - (1 - CONSTRAINED_WEIGHT) * rightly_constrained)

"""A HANK with liquid and illiquid wealth, capital and equity. In quarters.

After Auclert, Bardóczy, Rognlie and Straub (2021), with shocks and a floor under the nominal rate.
"""

from torch import Tensor

from seqspace import (
    Economy,
    Future,
    Gaussian,
    InputError,
    Parameters,
    SteadyState,
    Values,
    parameter,
)
from seqspace.heads import Head, Positive, Real
from seqspace.households import Income, TwoAssetGrid, TwoAssetHouseholds


class Calibration(Parameters):
    gamma: float = parameter(2.0, "relative risk aversion", within="(0, inf)")
    frisch: float = parameter(1.0, "Frisch elasticity of hours", within="(0, inf)")
    income_states: int = parameter(3, "states of the income chain", within="[2, 30]")
    rho_e: float = parameter(0.966, "autocorrelation of log income", within="(-1, 1)")
    sd_e: float = parameter(0.92, "cross-sectional deviation of log income", within="(0, inf)")
    chi0: float = parameter(0.25, "added to holdings in the cost of adjusting", within="(0, inf)")
    omega: float = parameter(0.005, "the return that liquid wealth forgoes", within="(0, 1)")
    A_bar: float = parameter(12.96, "illiquid wealth at rest, where Y is 1", within="(0, inf)")
    B_bar: float = parameter(1.04, "liquid wealth at rest", within="(0, inf)")
    K_bar: float = parameter(10.0, "capital at rest", within="(0, inf)")
    debt: float = parameter(2.8, "the government's debt", within="[0, inf)")
    G: float = parameter(0.2, "government spending at rest", within="[0, 1)")
    r_bar: float = parameter(0.0125, "the real rate at rest", within="(0, 0.5)")
    delta: float = parameter(0.02, "depreciation rate", within="(0, 1]")
    epsilon: float = parameter(4.0, "investment's elasticity to Q", within="(0, inf)")
    kappa_p: float = parameter(0.1, "slope of the price Phillips curve", within="(0, inf)")
    kappa_w: float = parameter(0.1, "slope of the wage Phillips curve", within="(0, inf)")
    mu_w: float = parameter(1.1, "the markup on wages", within="[1, inf)")
    phi_pi: float = parameter(1.5, "the rate's response to inflation", within="[0, inf)")
    floor: float = parameter(0.0, "the lowest nominal rate; -1 removes it", within="[-1, inf)")
    rho_m: float = parameter(0.6, "autocorrelation of the monetary shock", within="(-1, 1)")
    sigma_m: float = parameter(0.001, "deviation of its innovation", within="[0, inf)")
    rho_z: float = parameter(0.8, "autocorrelation of TFP", within="(-1, 1)")
    sigma_z: float = parameter(0.002, "deviation of its innovation, over TFP", within="[0, inf)")
    rho_g: float = parameter(0.8, "autocorrelation of spending", within="(-1, 1)")
    sigma_g: float = parameter(0.002, "deviation of its innovation", within="[0, inf)")

    def validate(self) -> None:
        if self.floor >= self.r_bar:
            raise InputError("the nominal rate at rest is at its bound; lower floor")
        equity = self.A_bar + self.B_bar - self.debt
        if equity <= self.K_bar:
            raise InputError("firms are worth no more than their capital; lower K_bar or debt")
        if self.r_bar * (equity + self.debt) + self.delta * self.K_bar + self.G >= 1:
            raise InputError("nothing is left of wages after tax; lower r_bar, G or wealth")


class TwoAsset(Economy):
    """Households with liquid and illiquid wealth, sticky prices and wages, and a lower bound."""

    name = "two-asset"
    calibration: Calibration = Calibration()
    options: TwoAssetGrid = TwoAssetGrid()
    rates = ("pi", "r", "i", "at_bound")

    def setup(self) -> None:
        c = self.calibration
        # The marginal cost and capital's share at which firms are worth what households hold.
        self.equity = c.A_bar + c.B_bar - c.debt
        self.mc = 1 - c.r_bar * (self.equity - c.K_bar)
        self.alpha = (c.r_bar + c.delta) * c.K_bar / self.mc
        income = Income.ar1(states=c.income_states, rho=c.rho_e, sd=c.sd_e)
        self.households = TwoAssetHouseholds(self.options, income, gamma=c.gamma)

    def shocks(self) -> dict[str, Gaussian]:
        c = self.calibration
        roots = {"monetary": c.rho_m, "tfp": c.rho_z, "spending": c.rho_g}
        return {name: Gaussian(persistence=rho) for name, rho in roots.items()}

    def heads(self) -> dict[str, Head]:
        return {"Y": Positive(), "w": Positive(), "p": Positive(), "pi": Real(), "growth": Real()}

    def guess(self) -> SteadyState:
        c, w, p = self.calibration, self.mc * (1 - self.alpha), self.equity
        shocks = {"m": 0, "z": 0, "g": 0}
        return SteadyState(
            state=shocks | {"K": c.K_bar, "w_last": w, "p_last": p, "i_last": c.r_bar},
            policy={"Y": 1, "w": w, "p": p, "pi": 0, "growth": 0},
            unknowns={"beta": 0.99 / (1 + c.r_bar), "chi1": 5, "phi": 2},
            targets={"Y": 1, "pi": 0, "B": c.B_bar},
        )

    def period(self, state: Values, policy: Values) -> dict[str, Tensor]:
        c, found, Y, g = self.calibration, self.steady.unknowns, policy.Y, policy.growth
        N = (Y / (1 + state.z) / (state.K / c.K_bar) ** self.alpha) ** (1 / (1 - self.alpha))
        mc = policy.w * N / ((1 - self.alpha) * Y)
        Q = 1 + g / (c.delta * c.epsilon)
        investment = state.K * (g + c.delta + g**2 / (2 * c.delta * c.epsilon))
        repricing = policy.pi.log1p() ** 2 * Y / (2 * c.kappa_p * (1 - self.mc))
        payoff = Y - policy.w * N - investment - repricing + policy.p
        i, slack = self.bound("floor", c.r_bar + state.m + c.phi_pi * policy.pi, minimum=c.floor)
        r = (1 + state.i_last) / (1 + policy.pi) - 1
        r_a = r + (payoff - (1 + r) * state.p_last) / c.A_bar
        pay = policy.w * N - r * c.debt - c.G - state.g
        h = self.households(
            beta=found.beta, r_a=r_a, r_b=r - c.omega, wage=pay, chi0=c.chi0, chi1=found.chi1
        )
        return {
            "N": N, "mc": mc, "Q": Q, "I": investment, "payoff": payoff, "i": i, "r": r,
            "C": h.C, "A": h.A, "B": h.B, "at_bound": (slack > 0).to(Y),
            "wage_inflation": policy.pi.log1p() + (policy.w / state.w_last).log(),
            "wedge": found.phi * N ** (1 + 1 / c.frisch) - pay * h.UCE / c.mu_w,
            "capital_payoff": (self.alpha * mc * Y - investment) / state.K + (1 + g) * Q,
        }  # fmt: skip

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        c = self.calibration
        return {
            "m": c.rho_m * now.m + c.sigma_m * shock.monetary,
            "z": c.rho_z * now.z + c.sigma_z * shock.tfp,
            "g": c.rho_g * now.g + c.sigma_g * shock.spending,
            "K": (1 + now.growth) * now.K,
            "w_last": now.w,
            "p_last": now.p,
            "i_last": now.i,
        }

    def residuals(self, now: Values, future: Future) -> dict[str, Tensor]:
        c, E, gross = self.calibration, future.expect, 1 + future.r
        later_prices = E(future.Y / now.Y * future.pi.log1p() / gross)
        later_wages = self.steady.unknowns.beta * E(future.wage_inflation)
        return {
            "prices": c.kappa_p * (now.mc - self.mc) + later_prices - now.pi.log1p(),
            "wages": c.kappa_w * now.wedge + later_wages - now.wage_inflation,
            "capital": E(future.capital_payoff - gross * now.Q),
            "equity": E(future.payoff / now.p - gross),
            "assets": (now.A + now.B) / (now.p + c.debt) - 1,
        }

    def variables(self, now: Values) -> dict[str, Tensor]:
        names = ("Y", "C", "I", "K", "pi", "r", "i", "w", "p", "A", "B", "at_bound")
        return {name: now[name] for name in names}

"""Two countries trade their nominal bonds (Devereux and Sutherland, 2011)."""

from torch import Tensor

from seqspace import Economy, Future, Gaussian, Parameters, SteadyState, Values, parameter
from seqspace.heads import Head, Positive, Real

_PROCESSES = ("y", "y_abroad", "m", "m_abroad")


class Calibration(Parameters):
    beta: float = parameter(0.96, "discount factor at rest")
    eta: float = parameter(0.01, "how fast it falls with aggregate consumption")
    rho: float = parameter(2.0, "relative risk aversion")
    zeta_y: float = parameter(0.9, "autocorrelation of log endowments")
    zeta_m: float = parameter(0.9, "autocorrelation of log money")
    sigma_y: float = parameter(0.01, "deviation of the endowments' innovations")
    sigma_m: float = parameter(0.01, "deviation of money's")


class Portfolio(Economy):
    """Without risk the bonds are perfect substitutes, so the steady state has no portfolio."""

    name = "portfolio"
    calibration: Calibration = Calibration()
    rates = ("W", "home_bonds")

    def shocks(self) -> dict[str, Gaussian]:
        c = self.calibration
        return {n: Gaussian(persistence=c.zeta_y if "y" in n else c.zeta_m) for n in _PROCESSES}

    def heads(self) -> dict[str, Head]:
        return {"C": Positive(), "R": Positive(), "R_abroad": Positive(), "home_bonds": Real()}

    def guess(self) -> SteadyState:
        R = 1 / self.calibration.beta
        return SteadyState(
            state=dict.fromkeys((*_PROCESSES, "payoff"), 0.0),
            policy={"C": 1.0, "R": R, "R_abroad": R, "home_bonds": 0.0},
        )

    def period(self, state: Values, policy: Values) -> dict[str, Tensor]:
        Y = state.y.exp()
        return {"W": state.payoff + Y - policy.C, "C_abroad": Y + state.y_abroad.exp() - policy.C}

    def returns(self, now: Values, later: Values) -> tuple[Tensor, Tensor]:
        """Real returns. Each price level is money over output."""
        home = (now.m - now.y - later.m + later.y).exp()
        abroad = (now.m_abroad - now.y_abroad - later.m_abroad + later.y_abroad).exp()
        return now.R * home, now.R_abroad * abroad

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        c, later = self.calibration, Values()
        for name in _PROCESSES:
            zeta, sigma = (c.zeta_y, c.sigma_y) if "y" in name else (c.zeta_m, c.sigma_m)
            later[name] = zeta * now[name] + sigma * shock[name]
        home, abroad = self.returns(now, later)
        return later | {"payoff": now.home_bonds * (home - abroad) + now.W * abroad}

    def residuals(self, now: Values, future: Future) -> dict[str, Tensor]:
        c, errors = self.calibration, {}
        for who in ("C", "C_abroad"):
            discount = c.beta * now[who] ** -c.eta * (future.period[who] / now[who]) ** -c.rho
            for bond, r in zip(("home", "abroad"), self.returns(now, future.period), strict=True):
                errors[f"{who}_{bond}"] = future.expect(discount * r) - 1
        return errors

    def variables(self, now: Values) -> dict[str, Tensor]:
        return {name: now[name] for name in ("C", "W", "R", "home_bonds")}

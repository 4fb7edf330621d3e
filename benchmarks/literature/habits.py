"""Asset prices with habits and costly investment (Jermann, 1998), over the trend."""

from torch import Tensor

from seqspace import Economy, Future, Gaussian, Parameters, SteadyState, Values, parameter
from seqspace.heads import Positive


class Calibration(Parameters):
    alpha: float = parameter(0.36, "capital's share")
    delta: float = parameter(0.025, "quarterly depreciation")
    growth: float = parameter(1.005, "gross growth of the trend")
    beta: float = parameter(0.99, "discount factor, times growth to the power 1 − tau")
    tau: float = parameter(5.0, "curvature of utility")
    habit: float = parameter(0.82, "weight on last quarter's consumption")
    xi: float = parameter(0.23, "elasticity of investment to Tobin's q")
    rho: float = parameter(0.99, "autocorrelation of log TFP")
    sigma: float = parameter(0.01, "deviation of its innovation")


class Habits(Economy):
    """Households know that consuming raises their own habit."""

    name = "habits"
    calibration: Calibration = Calibration()

    def shocks(self) -> dict[str, Gaussian]:
        return {"tfp": Gaussian(persistence=self.calibration.rho)}

    def heads(self) -> dict[str, Positive]:
        return {"C": Positive(), "marginal": Positive()}

    def guess(self) -> SteadyState:
        return SteadyState(
            state={"z": 0.0, "K": 30.0, "C_last": 2.5}, policy={"C": 2.5, "marginal": 10.0}
        )

    def period(self, state: Values, policy: Values) -> dict[str, Tensor]:
        c, K = self.calibration, state.K
        Y, usual = state.z.exp() * K**c.alpha, c.growth - 1 + c.delta
        rate, power = (Y - policy.C) / K / usual, 1 - 1 / c.xi
        built, q = usual * (1 + (rate**power - 1) / power), rate ** (1 / c.xi)
        return {
            "Y": Y,
            "q": q,
            "K_next": (1 - c.delta + built) * K / c.growth,
            "payoff": c.alpha * Y / K - usual * rate + q * (1 - c.delta + built),
            "felt": (policy.C - c.habit * state.C_last / c.growth) ** -c.tau,
        }

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        c = self.calibration
        return {"z": c.rho * now.z + c.sigma * shock.tfp, "K": now.K_next, "C_last": now.C}

    def residuals(self, now: Values, future: Future) -> dict[str, Tensor]:
        c = self.calibration
        beta = c.beta / c.growth
        return {
            "marginal": (now.felt - beta * c.habit * future.expect(future.felt)) / now.marginal - 1,
            "euler": beta * future.expect(future.marginal * future.payoff) / now.marginal / now.q
            - 1,
        }

    def variables(self, now: Values) -> dict[str, Tensor]:
        return {name: now[name] for name in ("K", "Y", "C", "q")}

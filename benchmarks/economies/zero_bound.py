"""New Keynesian model: Rotemberg pricing, discount-factor shock, Taylor rule with a ZLB."""

from torch import Tensor

from seqspace import Economy, Future, Gaussian, Parameters, SteadyState, Values, parameter
from seqspace.heads import Head, Positive


class Calibration(Parameters):
    beta: float = parameter(0.995, "discount factor", within="(0, 1)")
    theta: float = parameter(6.0, "elasticity of substitution")
    phi: float = parameter(59.11, "Rotemberg cost")
    pi_bar: float = parameter(1.005, "inflation target")
    phi_pi: float = parameter(2.0, "response to inflation")
    phi_y: float = parameter(0.125, "response to output")
    rho_r: float = parameter(0.0, "smoothing of the notional rate")
    rho: float = parameter(0.75, "persistence of the discount factor")
    sigma: float = parameter(0.0029, "its innovation")


class ZeroBound(Economy):
    name = "my-zero-bound"
    calibration: Calibration = Calibration()

    def shocks(self) -> dict[str, Gaussian]:
        return {"eps": Gaussian(persistence=self.calibration.rho)}

    def heads(self) -> dict[str, Head]:
        return {"C": Positive(), "Pi": Positive()}

    def guess(self) -> SteadyState:
        return SteadyState(state={"d": 0, "Rn_lag": 1.01}, policy={"C": 1, "Pi": 1.005})

    def period(self, state: Values, policy: Values) -> dict[str, Tensor]:
        c = self.calibration
        gap = policy.Pi / c.pi_bar
        Y = policy.C / (1 - c.phi / 2 * (gap - 1) ** 2)
        w = (c.theta - 1) / c.theta * Y * policy.C  # log utility, Frisch 1, steady Y = 1
        target = c.pi_bar / c.beta * gap**c.phi_pi * Y**c.phi_y
        Rn = state.Rn_lag**c.rho_r * target ** (1 - c.rho_r)
        return {"Y": Y, "w": w, "gap": gap, "Rn": Rn, "R": Rn.clamp_min(1.0)}

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        c = self.calibration
        return {"d": c.rho * now.d + c.sigma * shock.eps, "Rn_lag": now.Rn}

    def residuals(self, now: Values, future: Future) -> dict[str, Tensor]:
        c = self.calibration
        M = c.beta * now.d.exp() * now.C / future.C
        ahead = future.expect(M * (future.gap - 1) * future.gap * future.Y / now.Y)
        return {
            "euler": now.R * future.expect(M / future.Pi) - 1,
            "phillips": 1 - c.theta + c.theta * now.w - c.phi * ((now.gap - 1) * now.gap - ahead),
        }

    def variables(self, now: Values) -> dict[str, Tensor]:
        return {"C": now.C, "Y": now.Y, "Pi": now.Pi, "R": now.R, "d": now.d}

"""Business cycles from a changing risk of disaster (Gourio, 2012), over the level of TFP."""

import torch
from torch import Tensor

from seqspace import Economy, Future, Gaussian, Markov, Parameters, SteadyState, Values, parameter
from seqspace.heads import Head, Positive, Share
from seqspace.numerics import ergodic_distribution, rouwenhorst


class Calibration(Parameters):
    alpha: float = parameter(0.34, "capital's share")
    delta: float = parameter(0.02, "quarterly depreciation")
    beta: float = parameter(0.994, "discount factor")
    nu: float = parameter(0.3, "consumption's share in utility")
    gamma: float = parameter(0.5, "inverse elasticity of substitution over time")
    theta: float = parameter(6.0, "risk aversion")
    eta: float = parameter(0.15, "curvature of the cost of adjusting capital")
    mu: float = parameter(0.0025, "growth of TFP")
    sigma: float = parameter(0.01, "deviation of its innovation")
    size: float = parameter(0.43, "the share of capital and TFP that a disaster destroys")
    chance: float = parameter(0.00425, "mean chance of a disaster")
    rho_p: float = parameter(0.92, "autocorrelation of its log")
    sd_p: float = parameter(1.85, "deviation of its log")


class Disasters(Economy):
    """The chain's first five states are the chances of disaster, and the others those in one."""

    name = "disasters"
    calibration: Calibration = Calibration()

    def setup(self) -> None:
        c = self.calibration
        logs, moves = rouwenhorst(states=5, rho=c.rho_p, sd=c.sd_p)
        p = (c.chance * logs.exp() / (ergodic_distribution(moves) @ logs.exp()))[:, None]
        self.matrix = torch.cat([(1 - p) * moves, p * moves], 1).repeat(2, 1)

    def shocks(self) -> dict[str, Gaussian | Markov]:
        return {"tfp": Gaussian(), "risk": Markov(self.matrix)}

    def heads(self) -> dict[str, Head]:
        return {"N": Share(), "V": Positive()}

    def guess(self) -> SteadyState:
        return SteadyState(
            state={"k": 8.0, "growth": 1.0, "kept": 1.0}, policy={"N": 0.28, "V": 0.7}
        )

    def period(self, state: Values, policy: Values) -> dict[str, Tensor]:
        c, k, N = self.calibration, state.k, policy.N
        y = k**c.alpha * N ** (1 - c.alpha)
        C = c.nu / (1 - c.nu) * (1 - N) * (1 - c.alpha) * y / N
        usual = c.delta + c.mu
        gap = (y - C) / k - usual
        built = usual + gap - c.eta / (2 * usual) * gap**2
        q = 1 / (1 - c.eta / usual * gap)
        payoff = c.alpha * y / k + q * (1 - c.delta + built) - (y - C) / k
        u = C**c.nu * (1 - N) ** (1 - c.nu)
        k_next = (1 - c.delta + built) * k
        return {"y": y, "C": C, "q": q, "payoff": payoff, "u": u, "k_next": k_next}

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        c = self.calibration
        kept, usual = 1 - c.size * shock.risk[..., 5:].sum(-1), (c.mu + c.sigma * shock.tfp).exp()
        return {"k": now.k_next / usual, "growth": usual * kept, "kept": kept}

    def residuals(self, now: Values, future: Future) -> dict[str, Tensor]:
        c = self.calibration
        later = future.V * future.growth**c.nu
        certain = future.expect(later ** (1 - c.theta)) ** (1 / (1 - c.theta))
        felt = (future.u * future.growth**c.nu / now.u) ** (1 - c.gamma)
        discount = (
            felt * now.C / (future.C * future.growth) * (later / certain) ** (c.gamma - c.theta)
        )
        value = (1 - c.beta) * now.u ** (1 - c.gamma) + c.beta * certain ** (1 - c.gamma)
        return {
            "value": value ** (1 / (1 - c.gamma)) / now.V - 1,
            "euler": c.beta * future.expect(discount * future.kept * future.payoff) / now.q - 1,
        }

    def variables(self, now: Values) -> dict[str, Tensor]:
        return {name: now[name] for name in ("k", "y", "C", "N", "q")}

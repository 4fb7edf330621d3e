"""Krusell and Smith's economy, with persistent income risk and a Gaussian shock to productivity."""

from torch import Tensor

from seqspace import Gaussian, SteadyState, Values
from seqspace.households import Income
from seqspace_krusell_smith.capital import Capital
from seqspace_krusell_smith.settings import KrusellSmithCalibration, Options


class KrusellSmith(Capital):
    """Income risk and productivity shocks (Krusell and Smith)."""

    name = "krusell-smith"
    calibration: KrusellSmithCalibration = KrusellSmithCalibration(alpha=0.11, beta=0.98195279)
    options: Options = Options()

    def _income(self) -> Income:
        c = self.calibration
        return Income.ar1(states=c.income_states, rho=c.income_rho, sd=c.income_sd)

    def shocks(self) -> dict[str, Gaussian]:
        return {"tfp": Gaussian(persistence=self.calibration.rho)}

    def guess(self) -> SteadyState:
        return SteadyState(state={"log_A": 0, "K": self.guess_K(self.calibration.productivity, 1)})

    def period(self, state: Values, policy: Values) -> dict[str, Tensor]:
        firm = self.firm(self.calibration.productivity * state.log_A.exp(), state.K, 1)
        h = self.households(beta=self.calibration.beta, r=firm.r, wage=firm.w)
        return firm | {"C": h.C, "K_next": h.A, "mass": h.mass}

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        c = self.calibration
        return {"log_A": c.rho * now.log_A + c.sigma * shock.tfp, "K": now.K_next}

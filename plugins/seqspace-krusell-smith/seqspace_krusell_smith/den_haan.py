"""The economy of Den Haan, Judd and Juillard's comparison project: two regimes, and job risk."""

from torch import Tensor

from seqspace import Markov, SteadyState, Values
from seqspace.households import Income
from seqspace_krusell_smith.capital import Capital
from seqspace_krusell_smith.jobs import Jobs
from seqspace_krusell_smith.settings import DenHaanCalibration, Options


class DenHaan(Capital):
    """Unemployment risk in good and bad times (Den Haan, Judd and Juillard)."""

    name = "den-haan"
    calibration: DenHaanCalibration = DenHaanCalibration()
    options: Options = Options(points=500, top=1000, shift=2, knots=100)

    def setup(self) -> None:
        self.jobs = jobs = Jobs(self.calibration, self.shocks()["regime"])
        self.productivity = jobs.ergodic.new_tensor(self.calibration.productivity)
        super().setup()

    def _income(self) -> Income:
        mean = self.jobs.ergodic
        return Income([0, 1], self.jobs.moves(mean, mean), ["unemployed", "employed"])

    def shocks(self) -> dict[str, Markov]:
        bad, good = self.calibration.regime_stay
        return {"regime": Markov([[bad, 1 - bad], [1 - good, good]])}

    def guess(self) -> SteadyState:
        mean = self.jobs.ergodic
        K = self.guess_K(mean @ self.productivity, self.jobs.work(mean)[0])
        return SteadyState(state={"regime": mean, "last_regime": mean, "K": K})

    def period(self, state: Values, policy: Values) -> dict[str, Tensor]:
        L, earnings = self.jobs.work(state.regime)
        firm = self.firm(state.regime @ self.productivity, state.K, L)
        income, moves = (
            firm.w[..., None] * earnings,
            self.jobs.moves(state.last_regime, state.regime),
        )
        h = self.households(beta=self.calibration.beta, r=firm.r, income=income, matrix=moves)
        return firm | {"C": h.C, "K_next": h.A, "mass": h.mass}

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        return {"regime": shock.regime, "last_regime": now.regime, "K": now.K_next}

"""`krusell-smith` with the earlier heads."""

import torch
from torch import Tensor

from seqspace import Values
from seqspace_krusell_smith import krusell_smith, settings
from seqspace_krusell_smith.released.households import Households


class KrusellSmith(Households, krusell_smith.KrusellSmith):
    """Income risk and productivity shocks (Krusell and Smith)."""

    name = "krusell-smith"
    calibration: settings.KrusellSmithCalibration
    options: settings.Options = settings.Options(head="planned")

    def setup(self) -> None:
        super().setup()
        income = self._income()
        self.earnings, self.matrix, self.labels = income.levels, income.matrix, income.labels

    def count_cells(self) -> int:
        return 2 * len(self.earnings) * len(self.grid)

    def resting(self) -> Values:
        return Values(log_A=self.grid.new_zeros(()))

    def exogenous(self, now: Values, shock: Values) -> Values:
        ahead = krusell_smith.KrusellSmith.transition(self, Values(now, K_next=now.K), shock)
        return Values(log_A=ahead["log_A"])

    def fundamentals(self, state: Values) -> tuple[Tensor, Tensor, Tensor]:
        A = self.calibration.productivity * state.log_A.exp()
        return A, torch.ones_like(A), self.earnings

    def mobility(self, today: Values, tomorrow: Values) -> Tensor:
        return self.matrix

    def income_labels(self) -> list[str]:
        return self.labels

    def volatility(self) -> float:
        c = self.calibration
        return 0.4 * c.sigma / (1 - c.rho**2) ** 0.5

"""What both economies share: a firm that rents households' capital."""

from torch import Tensor

from seqspace import Values
from seqspace.households import Households, Income
from seqspace_krusell_smith.forms import AnyHead
from seqspace_krusell_smith.inequality import gini
from seqspace_krusell_smith.settings import Calibration, Options


class Capital(AnyHead):
    calibration: Calibration
    options: Options
    households: Households
    rates = ("r", "gini", "constrained")
    tolerance = {"consumption": {"mean": 2e-4, "p999": 3e-3}}

    def setup(self) -> None:
        self._build_households()

    def _income(self) -> Income:
        raise NotImplementedError

    def _build_households(self) -> None:
        self.households = Households(self.options, self._income(), gamma=self.calibration.gamma)

    @property
    def grid(self) -> Tensor:
        """Without the block, the module's own constant of this name answers."""
        return self.households.grid

    def firm(self, A: Tensor, K: Tensor, L: Tensor | float) -> Values:
        c = self.calibration
        Y = A * L * (K / L) ** c.alpha
        return Values(A=A, Y=Y, r=c.alpha * Y / K - c.delta, w=(1 - c.alpha) * Y / L)

    def guess_K(self, A: Tensor | float, L: Tensor | float) -> Tensor | float:
        """Income risk makes households hold more than they would under complete markets."""
        c = self.calibration
        return 1.05 * L * (c.alpha * A / (1 / c.beta - 1 + c.delta)) ** (1 / (1 - c.alpha))

    def variables(self, now: Values) -> dict[str, Tensor]:
        mass = now.mass.sum(-2)
        return {name: now[name] for name in ("A", "K", "Y", "C")} | {
            "I": now.K_next - (1 - self.calibration.delta) * now.K,
            "r": now.r,
            "w": now.w,
            "gini": gini(mass, self.grid),
            "constrained": mass[..., 0],
        }

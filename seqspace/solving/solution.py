"""A solved economy, ready to be studied."""

import copy
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from numpy.typing import ArrayLike

from seqspace.base.errors import InputError
from seqspace.checks.check import check
from seqspace.config.resolution import Config
from seqspace.model.model import Model
from seqspace.solving.paths import Paths
from seqspace.study.equivalents import equivalents
from seqspace.study.panels import panel_table
from seqspace.study.profiles import profile_tables
from seqspace.study.resting import stochastic_steady_state
from seqspace.study.scenarios import Shocks
from seqspace.study.slices import policy_table
from seqspace.study.starts import Start
from seqspace.study.welfare import welfare
from seqspace.training.progress import Progress
from seqspace.training.trained import Trained

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Solution(Trained, Paths):
    """What `seqspace.solve`, `seqspace.load` and `seqspace.save` return.

    It evaluates in float64 on the CPU, whatever it was trained on.
    """

    def __init__(
        self,
        model: Model,
        config: Config,
        progress: Progress,
        *,
        full_steps: int,
        path: Path,
        saved_accuracy: dict[str, Any] | None = None,
    ) -> None:
        model.eval().requires_grad_(False)
        super().__init__(model, config, progress, full_steps, path, saved_accuracy)

    def __repr__(self) -> str:
        return f"Solution({self.economy.name!r}, steps={self.progress.steps}, path='{self.path}')"

    def accuracy(self, *, states: int | None = None, seed: int | None = None) -> dict[str, Any]:
        """Errors, checks, warnings and the verdict, in the layout of accuracy.json.

        Without arguments this is the check that was saved with the run.
        """
        if states is not None or seed is not None:
            return check(self, states=states, seed=seed or 0)[0]
        if self._accuracy is None:
            self._accuracy = check(self)[0]
        return copy.deepcopy(self._accuracy)

    def recalibrated(
        self,
        calibration: Mapping[str, Any] | None = None,
        /,
        *,
        out: str | Path | None = None,
        overwrite: bool = False,
        **parameters: Any,
    ) -> "Solution":
        """The solution under nearby parameters, found in a few steps from this one.

        Give them as keywords or as a dict. It is checked on a quarter of the usual states, saved
        as by `solve`, and covers what this one does.
        """
        from seqspace.solving.nearby import recalibrated

        return recalibrated(self, {**(calibration or {}), **parameters}, out, overwrite=overwrite)

    def linear(self) -> Paths:
        """The first-order solution, with `simulate`, `irf` and `moments` like this one's.

        Raises `InputError` for an economy that has none.
        """
        with self._threads():
            return Paths(self.model.linearised(), self.config)

    def policy(
        self,
        variables: Sequence[str] | str | None = None,
        *,
        over: str,
        values: ArrayLike | None = None,
        regime: int | Mapping[str, int] | None = None,
    ) -> pd.DataFrame:
        """Variables as functions of one entry of the state, with the rest at its ergodic mean.

        over: that entry, which is the index; in a Dynare file, a lagged variable.
        values: by default 101, across the middle 99% of its ergodic distribution.
        regime: as in `irf`; by default each chain's most common state.
        """
        with self._threads():
            return policy_table(self.model, variables, over, values, regime)

    def stochastic_steady_state(self) -> dict[str, Any]:
        """The variables at rest, when agents expect shocks and none come. One by age is a list."""
        with self._threads():
            return {n: value.tolist() for n, value in stochastic_steady_state(self.model).items()}

    def welfare(
        self,
        of: str,
        *,
        discount: float,
        start: Start | None = None,
        paths: int | None = None,
        seed: int = 0,
    ) -> pd.Series:
        """The expected discounted sum from row 0 on, as its `value` and its `standard_error`.

        of: a variable, or a formula of variables such as "log(C) - N^2 / 2".
        start, paths: as in `simulate`; by default fewer paths for a larger economy.
        """
        with self._threads():
            return welfare(self.model, of, discount=discount, start=start, paths=paths, seed=seed)

    def consumption_equivalents(
        self,
        baseline: "Solution",
        *,
        start: Start | None = None,
        by: Sequence[str] | str | None = "wealth",
        paths: int | None = None,
        seed: int = 0,
        block: str | None = None,
    ) -> pd.DataFrame:
        """Households' `gain` from an unexpected move to this solution, in percent of their
        consumption under the `baseline`, with its `standard_error`, `share_gaining` and `mass`.

        start: by default the baseline's steady state.
        by: any of "age", "income" and "wealth", which is in fifths; [] for all; None for each cell.
        block: the attribute that holds the households, if the economy has several.
        """
        if not isinstance(baseline, Solution):
            raise InputError("baseline must be the solution without the reform")
        with self._threads():
            return equivalents(
                self.model, baseline.model, start=start, by=by, paths=paths, seed=seed, block=block
            )

    def panel(
        self,
        households: int,
        *,
        periods: int | None = None,
        shocks: Shocks | None = None,
        start: Start | None = None,
        seed: int = 0,
        block: str | None = None,
    ) -> pd.DataFrame:
        """So many households in each period of the path that `simulate` gives for these arguments.

        `block` is as in `consumption_equivalents`.
        """
        with self._threads():
            return panel_table(
                self.model, households, periods=periods, shocks=shocks, start=start, seed=seed,
                block=block,
            )  # fmt: skip

    def policies(
        self, shocks: Shocks | None = None, *, start: Start | None = None
    ) -> dict[str, pd.DataFrame]:
        """Each policy in the last period of `shocks` from `start`, which are as in `simulate`.

        By default that is one period with no Gaussian shock, in the most common regime.
        """
        with self._threads():
            return profile_tables(self.model, shocks, start, distribution=False)

    def distributions(
        self, shocks: Shocks | None = None, *, start: Start | None = None
    ) -> dict[str, pd.DataFrame]:
        """Each distribution's masses, in the same period and layout as `policies`."""
        with self._threads():
            return profile_tables(self.model, shocks, start, distribution=True)

    def figures(self) -> Mapping[str, "Figure"]:
        """The report's figures by name. Each is drawn when it is looked up."""
        from seqspace.report.figures import Figures

        return Figures(self)

    def report(self, out: str | Path | None = None) -> Path:
        """Write one self-contained HTML page, by default the run's report.html."""
        from seqspace.report.page import write_report

        return write_report(self, self.path / "report.html" if out is None else out)

"""A solved economy, ready to be studied."""

import copy
from pathlib import Path
from typing import Any

import pandas as pd

from seqspace.analysis.check import check
from seqspace.analysis.simulation import simulate
from seqspace.config import Config
from seqspace.contract.economy import Economy
from seqspace.model import Model
from seqspace.training.progress import Progress


class Solution:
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
        self.model = model.eval().requires_grad_(False)
        self.config, self.progress, self.full_steps, self.path = config, progress, full_steps, path
        self._accuracy = saved_accuracy

    def __repr__(self) -> str:
        return f"Solution({self.economy.name!r}, steps={self.progress.steps}, path='{self.path}')"

    @property
    def economy(self) -> Economy:
        return self.model.economy

    def accuracy(self, *, states: int | None = None, seed: int | None = None) -> dict[str, Any]:
        """Errors, checks, warnings and the verdict, in the layout of accuracy.json.

        Without arguments this is the check that was saved with the run.
        """
        if states is not None or seed is not None:
            return check(self, states=states, seed=seed or 0)[0]
        if self._accuracy is None:
            self._accuracy = check(self)[0]
        return copy.deepcopy(self._accuracy)

    def simulate(
        self, periods: int | None = None, *, seed: int = 0, shocks: pd.DataFrame | None = None
    ) -> pd.DataFrame:
        """A path from the steady state, under random shocks or given ones."""
        return simulate(self.model, periods=periods, seed=seed, shocks=shocks)

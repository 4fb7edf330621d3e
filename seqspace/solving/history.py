"""What a solution makes of data."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from seqspace.base.errors import unknown_name
from seqspace.model.model import Model
from seqspace.smoothing.observations import column_names
from seqspace.smoothing.recovery import Recovered
from seqspace.study.simulation import path_and_end, path_rows
from seqspace.study.starts import State
from seqspace.study.variables import distinct

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class History:
    """What `Solution.smooth` returns. Its tables have a row for each row of the data.

    path: the shocks and every variable. std: their standard deviations, given the data.
    data: the series as they were read. start, end: the states before and after the path.
    log_likelihood: NaN unless the smoother has `converged`.
    """

    def __init__(self, model: Model, found: Recovered) -> None:
        self._model, self._found = model, found
        self.log_likelihood, self.converged = found.log_likelihood, found.converged
        path, end = path_and_end(model, found.shocks, found.before)
        self.start, self.end = State(model, found.before), State(model, end)
        self.path = self._indexed(path)
        if found.data.dates:
            self.path.insert(1, distinct(["date"], path.columns)[0], found.data.dates)
        names = [*model.process.gaussian, *column_names(model)]
        self.std = self._indexed(pd.DataFrame(found.deviations, columns=names))
        self.data = self._indexed(pd.DataFrame(found.data.series))

    def __repr__(self) -> str:
        outcome = f"log_likelihood={self.log_likelihood:.2f}" if self.converged else "not converged"
        return f"History({self._model.economy.name!r}, {len(self.path)} periods, {outcome})"

    def decomposition(self, variable: str) -> pd.DataFrame:
        """Each Gaussian shock's part in a variable. A row sums to the variable.

        `start` is the path with no such shock, and a shock's column is what it alone adds to that.
        `interaction` is what they add only together, which is zero in a linear model.
        """
        names = column_names(self._model)
        if variable not in names:
            raise unknown_name("variable", variable, names)
        calm, *alone = self._counterfactuals[..., names.index(variable)]
        parts = [calm, *(path - calm for path in alone)]
        parts.append(self.path[variable].to_numpy() - sum(parts))
        shocks = list(self._model.process.gaussian)
        first, last = distinct(["start", "interaction"], shocks)
        return self._indexed(pd.DataFrame(np.array(parts).T, columns=[first, *shocks, last]))

    def figure(self, variables: Sequence[str] | None = None) -> "Figure":
        """The shocks and these variables with 90% bands, and each shock's part in the variables.

        By default those are the observed series.
        """
        from seqspace.report.history import draw_history

        names = [variables] if isinstance(variables, str) else variables or [*self.data.columns]
        parts = {name: self.decomposition(name) for name in names}
        return draw_history(self.path, self.std, self.data, parts, self._found.data.dates)

    @cached_property
    def _counterfactuals(self) -> np.ndarray:
        """The variables [1 + shocks, rows, columns] with no Gaussian shock, and with each alone."""
        gaussian = list(self._model.process.gaussian)
        kept = dict(zip(gaussian, np.eye(len(gaussian), len(gaussian) + 1, 1), strict=True))
        series = {
            name: values[:, None] * kept.get(name, np.ones(len(gaussian) + 1, int))
            for name, values in self._found.shocks.items()
        }
        return path_rows(self._model, series, before=self._found.before)[0]

    def _indexed(self, table: pd.DataFrame) -> pd.DataFrame:
        index = self._found.data.index
        return table if index is None else table.set_axis(index)

"""What each cell of the data says about a solution: a value, a bound that binds, or nothing."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from seqspace.base.errors import InputError, unknown_name
from seqspace.base.typed_values import as_number
from seqspace.model.model import Model
from seqspace.smoothing.data_files import Data
from seqspace.smoothing.floors import Call, Floor, floors_of
from seqspace.study.variables import Variables, distinct

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Observations:
    """Arrays are [dates, series], with one empty date in front of the data's.

    values: NaN where not observed, and 0, the slack's upper limit, where `censored`.
    columns: each series' among the variables. noise [series]: variances of measurement error.
    floors: by series, for those whose cells say whether the bound binds.
    """

    data: Data
    columns: list[int]
    values: np.ndarray
    censored: np.ndarray
    noise: np.ndarray
    floors: dict[int, Floor]

    def predicted(self, rows: Tensor, calls: Mapping[str, Call]) -> Tensor:
        """The counterparts [copies, dates, series] of `values`, from variables [copies × dates,
        columns] and the bounds' calls behind them."""
        dates, series = self.values.shape
        result = rows[:, self.columns].view(-1, dates, series)
        for j, floor in self.floors.items():
            result[..., j] = torch.where(
                torch.as_tensor(self.censored[:, j], device=rows.device),
                floor.slack(calls).view(-1, dates),
                floor.shadow(rows[:, self.columns[j]], calls).view(-1, dates),
            )
        return result


def column_names(model: Model) -> list[str]:
    """The variables, as a path's table names them."""
    return distinct(Variables(model).names, ["t", *model.process.kinds])


def observations(model: Model, data: Data, bounds: Any, errors: Any) -> Observations:
    names, limits = list(data.series), _by_series("bounds", bounds, data)
    errors = {**model.economy._observed, **_by_series("errors", errors, data)}
    if negative := [name for name, error in errors.items() if error < 0]:
        raise InputError(f"the error of {negative[0]} is a standard deviation; make it positive")
    values = np.array([[math.nan, *cells] for cells in data.series.values()]).T.copy()
    columns, found = [*map(column_names(model).index, names)], floors_of(model)
    censored, floors = np.zeros(values.shape, bool), {}
    for j, name in enumerate(names):
        floor = _floor(name, found.get(columns[j], []), wanted=name in limits)
        # With measurement error, a value says nothing certain unless the user says so.
        if floor is None or (errors.get(name) and name not in limits):
            continue
        floors[j], censored[:, j] = floor, values[:, j] <= limits.get(name, -math.inf)
        if floor.level is not None and not errors.get(name):
            slack = (values[:, j] - floor.level) / (1 + abs(floor.level))
            if (below := (slack < -_ROUNDING) & ~censored[:, j]).any():
                raise InputError(
                    f"{name} is below its bound of {floor.level:g} in {data.listed(below[1:])}; "
                    f"say which values mean that the bound binds, as with --bound "
                    f"{name}={floor.level:g}, or lower the bound in the calibration"
                )
            censored[:, j] |= slack <= _ROUNDING
    noise = np.array([errors.get(name, 0.0) ** 2 for name in names])
    return Observations(data, columns, np.where(censored, 0, values), censored, noise, floors)


def _by_series(what: str, given: Any, data: Data) -> dict[str, float]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"{what} must be a dict from an observed series to a number")
    found = {}
    for name, value in (given or {}).items():
        if name not in data.series:
            raise unknown_name(f"series in {what}", name, data.series)
        if (number := as_number(value)) is None or not math.isfinite(number):
            raise InputError(f"{what} must give {name} a finite number, not {value!r}")
        found[name] = float(number)
    return found


def _floor(name: str, floors: list[Floor], *, wanted: bool) -> Floor | None:
    """A series that always binds at one level needs no word from the user."""
    fixed = [floor for floor in floors if floor.level is not None]
    floors = fixed or (floors if wanted else [])
    if wanted and len(floors) != 1:
        count = "several bounds hold" if floors else "no bound of this solution holds"
        raise InputError(
            f"{count} {name} up, so bounds cannot name it; write its one limit with self.bound, or "
            "with max in a Dynare file, or leave those cells blank"
        )
    return floors[0] if len(floors) == 1 else None

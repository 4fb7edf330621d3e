"""Finds which of an economy's bounds holds an observed series up, as a floor does a rate."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

import torch
from torch import Tensor

from seqspace.contract.equations import Equations
from seqspace.model.model import Model
from seqspace.study.scenarios import random_stream
from seqspace.study.variables import Variables

_STATES, _PERIODS, _STEP, _ROUNDING = 8, 3, 1e-6, 1e-9


class Call(NamedTuple):
    """One call of `Economy.bound`. `limits` are by "minimum" and "maximum"."""

    wanted: Tensor
    value: Tensor
    limits: dict[str, Tensor | float]


class Floor(NamedTuple):
    """slope: the series' in the bounded value, at the limit on this `side`.
    level: the series' there, if that is always the same."""

    bound: str
    side: str
    slope: float
    level: float | None

    def shadow(self, series: Tensor, calls: Mapping[str, Call]) -> Tensor:
        """The series [batch], going on below its floor, so that it always has a slope."""
        call = calls[self.bound]
        return series + self.slope * (call.wanted - call.value)

    def slack(self, calls: Mapping[str, Call]) -> Tensor:
        """[batch], in the series' units. It is zero or less where the bound binds."""
        call = calls[self.bound]
        return self.slope * (call.wanted - call.limits[self.side])


@contextmanager
def recording(
    economy: Equations, forced: tuple[str, str, float] | None = None
) -> Iterator[dict[str, Call]]:
    """Collects each bound's first call, which is today's. `forced` holds the value of one bound at
    one of its limits, plus an offset."""
    calls: dict[str, Call] = {}
    usual = economy.bound

    def bound(name: str, wanted: Tensor, **given: Tensor | float | None) -> tuple[Tensor, Tensor]:
        value, multiplier = usual(name, wanted, **given)
        limits = {side: limit for side, limit in given.items() if limit is not None}
        if forced and forced[0] == name:
            value = torch.zeros_like(wanted) + limits[forced[1]] + forced[2]
            multiplier = value - wanted if "minimum" in limits else wanted - value
        calls.setdefault(name, Call(wanted, value, limits))
        return value, multiplier

    if isinstance(usual, Tensor | torch.nn.Module):  # The author's own constant has that name.
        yield calls
        return
    vars(economy)["bound"] = bound
    try:
        yield calls
    finally:
        del vars(economy)["bound"]


@torch.no_grad()
def floors_of(model: Model) -> dict[int, list[Floor]]:
    """For each column of the variables, the limits away from which it rises."""
    variables = Variables(model)
    states = model.state_of(model.run(model.rest(_STATES), _PERIODS, random_stream(0, "units")))

    def tried(forced: tuple[str, str, float] | None) -> tuple[Tensor, dict[str, Call]]:
        with recording(model.economy, forced) as calls:
            today = model.evaluate(states)
            return variables(model.settle(today, model.future(today)).values), calls

    found: dict[int, list[Floor]] = {}
    for name, call in tried(None)[1].items():
        for side in call.limits if call.wanted.shape == (_STATES,) else ():
            step = _STEP if side == "minimum" else -_STEP
            at_limit, inside = tried((name, side, 0.0))[0], tried((name, side, step))[0]
            rise, level = (inside - at_limit).nanmean(0), at_limit.mean(0)
            fixed = at_limit.std(0) <= _ROUNDING * (1 + level.abs())
            for column in (rise > _ROUNDING * _STEP * (1 + level.abs())).nonzero()[:, 0].tolist():
                own = float(level[column]) if fixed[column] else None
                found.setdefault(column, []).append(
                    Floor(name, side, float(rise[column]) / step, own)
                )
    return found

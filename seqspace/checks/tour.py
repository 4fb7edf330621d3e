"""The one long simulation that the check's parts share."""

import math
from collections.abc import Iterator

import torch
from torch import Tensor

from seqspace.model.model import Model, Point

_FEWEST_PATHS, _MOST_PATHS, _NUMBERS_AT_ONCE = 16, 256, 2**14
_HORIZONS, _FEWEST_DATES, _FEWEST_PERIODS = 2, 32, 200


def aggregates(model: Model, today: Point) -> dict[str, Tensor]:
    """Each variable that is one number per state, or if there is none, each one's mean."""
    variables = model.economy.variables(today.values)
    # What is carried may trend, and a distribution's tail may take far longer to settle than any
    # price does. But no head may drift.
    if model.economy.carried or (model.has_rule and model.economy.histograms()):
        variables = {name: today.values[name] for name in model.network.names}
    scalars = {name: value for name, value in variables.items() if value.dim() == 1}
    return scalars or {name: value.flatten(1).mean(1) for name, value in variables.items()}


class Tour:
    """Paths run for half the economy's horizon, which leaves 0.1% of the state's distance from its
    start, and then for two more. They also meet any regime that a chain leaves for good.

    Once `states` has been gone through, `paths` holds the aggregates [dates, paths] by name, and
    `last` the final period.
    """

    def __init__(self, model: Model, count: int, generator: torch.Generator) -> None:
        self.model, self.count, self.generator = model, count, generator
        self.width = max(_FEWEST_PATHS, min(_NUMBERS_AT_ONCE // model.state_size, _MOST_PATHS))
        self.dates = 2 * math.ceil(max(count / self.width, _FEWEST_DATES) / 2)
        self.apart = math.ceil(max(_HORIZONS * model.pace.horizon, _FEWEST_PERIODS) / self.dates)
        self.periods = self.dates * self.apart

    def states(self) -> Iterator[Point]:
        """`count` settled periods, in batches."""
        model, left, rows = self.model, self.count, []
        today, periods = model.rest(self.width), math.ceil(model.pace.horizon / 2)
        for _ in range(self.dates):
            today = model.run(today, periods, self.generator, model.process.mixing)
            rows.append(aggregates(model, today))
            if left > 0:
                yield today.selected(slice(left))
            left, periods = left - self.width, self.apart
        self.paths = {name: torch.stack([row[name] for row in rows]) for name in rows[0]}
        self.last = today

"""The one long simulation that the check's parts share."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor

from seqspace.model.choices import is_large
from seqspace.model.model import Model, Point
from seqspace.newton.sampling import strays

_FEWEST_PATHS, _MOST_PATHS, _NUMBERS_AT_ONCE = 16, 256, 2**14
_HORIZONS, _FEWEST_DATES, _FEWEST_PERIODS, _FEWEST_IF_LARGE = 2, 32, 200, 96
# A stray path has this many dates to come back in. Escapes are watched again over so many dates.
_DATES_TO_RETURN = _DATES_REPLAYED = 4
# A variable has run away once it is this many times further out than on nine paths in ten.
_AWAY = 6.0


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

    A path that strays and does not come back has escaped. `escapes` describes those, and unless
    they are most, the rest of the check leaves them out. Of the others, `paths` holds the
    aggregates [dates, paths] by name, and `last` the final period.
    """

    def __init__(self, model: Model, count: int, generator: torch.Generator) -> None:
        self.model, self.count, self.generator = model, count, generator
        width = max(_FEWEST_PATHS, min(_NUMBERS_AT_ONCE // model.state_size, _MOST_PATHS))
        dates = 2 * math.ceil(max(count / width, _FEWEST_DATES) / 2)
        fewest = _FEWEST_IF_LARGE if is_large(model.economy) else _FEWEST_PERIODS
        apart = math.ceil(max(_HORIZONS * model.pace.horizon, fewest) / dates)
        self.periods = dates * apart
        today, rows, astray = model.rest(width), [], []
        # Each leg's first state, its random stream and its periods, so that it can be replayed.
        self._legs: list[tuple[Point, Tensor, int]] = []
        for periods in [math.ceil(model.pace.horizon / 2)] + [apart] * (dates - 1):
            self._legs.append((model.state_of(today), generator.get_state(), periods))
            today = self._run(today, periods, generator)
            rows.append(aggregates(model, today))
            astray.append(strays(model.reduce(today)))
        escaped = astray[-1]
        if escaped.any():
            later = self._run(today, _DATES_TO_RETURN * apart, generator)
            escaped = escaped & strays(model.reduce(later))
        self.escapes = self._described(escaped, torch.stack(astray))
        self._kept = ~escaped | (2 * escaped.sum() > width)
        self._visited = [state for state, _, _ in self._legs[1:]] + [model.state_of(today)]
        self.paths = {n: torch.stack([row[n] for row in rows])[:, self._kept] for n in rows[0]}
        self.last = today.selected(self._kept)

    def _run(self, today: Point, periods: int, generator: torch.Generator) -> Point:
        return self.model.run(today, periods, generator, self.model.process.mixing)

    def states(self) -> Iterator[Point]:
        """Up to `count` states, in batches."""
        left = self.count
        for state in self._visited:
            if left > 0:
                yield state.selected(self._kept).selected(slice(left))
            left -= len(state)

    def _described(self, escaped: Tensor, astray: Tensor) -> dict[str, Any]:
        """The share of paths that escaped, and the variable that most often led the way."""
        leaders: Counter[tuple[str, str]] = Counter()
        first = astray.int().argmax(0)
        for date in first[escaped].unique()[:_DATES_REPLAYED].tolist():
            leaders.update(self._leaders(date, escaped & (first == date)))
        (variable, direction), _ = leaders.most_common(1)[0] if leaders else (("", ""), 0)
        share, periods = float(escaped.double().mean()), sum(leg[2] for leg in self._legs)
        return {"share": share, "periods": periods, "variable": variable, "direction": direction}

    def _leaders(self, date: int, watched: Tensor) -> Iterator[tuple[str, str]]:
        """For each `watched` path, the first variable to run away in the leg up to `date`."""
        model, (state, stream, periods) = self.model, self._legs[date]
        generator = torch.Generator().set_state(stream)
        today = model.ready(model.evaluate(state)) if date else model.rest(len(state))
        for _ in range(periods):
            today = self._run(today, 1, generator)
            named = aggregates(model, today)
            values = torch.stack(list(named.values()), 1).double()
            moves = values - values.nanquantile(0.5, dim=0)
            moves = moves / moves.abs().nanquantile(0.9, dim=0).clamp_min(1e-9)
            sizes, columns = moves.abs().nan_to_num(_AWAY).max(1)
            for path in (watched & (sizes >= _AWAY)).nonzero()[:, 0]:
                move = float(moves[path, columns[path]])
                way = "rises" if move > 0 else "falls" if move < 0 else "ceases to be a number"
                yield list(named)[columns[path]], way
            watched = watched & (sizes < _AWAY)

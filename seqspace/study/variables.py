"""An economy's variables as the columns of a table."""

from collections.abc import Collection, Iterable, Sequence

import torch
from torch import Tensor

from seqspace.base.errors import unknown_name
from seqspace.base.values import Values
from seqspace.model.model import Model, Point


class Variables:
    """names: one for each column; a variable by age has `c_1`, `c_2`, ...
    spans: each variable's columns. aggregates: the variables that are one number per state."""

    def __init__(self, model: Model) -> None:
        self._economy = model.economy
        self.names: list[str] = []
        self.spans: dict[str, slice] = {}
        self.aggregates: list[str] = []
        for name, value in model.economy.variables(model.rest(1).values).items():
            count = value[0].numel()
            self.spans[name] = slice(len(self.names), len(self.names) + count)
            if value.dim() == 1:
                self.aggregates.append(name)
                self.names.append(str(name))
            else:
                self.names += [f"{name}_{index + 1}" for index in range(count)]
        self.is_rate = torch.zeros(len(self.names), dtype=torch.bool)
        for name in self.spans.keys() & set(model.economy.rates):
            self.is_rate[self.spans[name]] = True

    def __len__(self) -> int:
        return len(self.names)

    def __call__(self, now: Values) -> Tensor:
        """The rows [batch, columns] of evaluated periods."""
        values = self._economy.variables(now).values()
        return torch.cat([value.reshape(len(value), -1).double() for value in values], 1)

    def columns(self, names: Sequence[str] | str | None) -> list[int]:
        """The places of these variables or columns; by default of all."""
        places = {name: [index] for index, name in enumerate(self.names)}
        places |= {name: [*range(len(self))][span] for name, span in self.spans.items()}
        names = [names] if isinstance(names, str) else [*self.spans] if names is None else names
        for name in names:
            if name not in places:
                raise unknown_name("variable", name, places)
        return [index for name in names for index in places[name]]

    def by_name(self, periods: Point) -> dict[str, Tensor]:
        """What a formula may name, each [batch]: the columns, and the index of each regime."""
        regimes = {name: weights.argmax(-1).double() for name, weights in periods.regimes.items()}
        return regimes | dict(zip(self.names, self(periods.values).unbind(1), strict=True))


def distinct(names: Iterable[str], taken: Collection[str]) -> list[str]:
    """`names`, with `_value` added to any that is taken, as `c_1` is by the first age of `c`."""
    used, result = set(taken), []
    for name in names:
        while name in used:
            name += "_value"
        used.add(name)
        result.append(name)
    return result

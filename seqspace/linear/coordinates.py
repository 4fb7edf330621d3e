"""An economy's state as one vector."""

from collections.abc import Collection, Mapping

import torch
from torch import Tensor

from seqspace.base.values import Values
from seqspace.contract.equations import Equations
from seqspace.networks.heads import Head, Real
from seqspace.shocks.process import ShockProcess

# A level nearer to zero than the first is zero, and one below the second sets no unit.
_ZERO, _SMALLEST_UNIT = 1e-8, 1e-2


class Coordinates:
    """Lays out the distance from the steady state, in units of each entry's own size.

    First come the `seen` numbers that a policy may depend on: the state, then the weights of each
    chain's states but the first. The entries that are only carried follow.
    """

    def __init__(self, economy: Equations, process: ShockProcess) -> None:
        state = economy.steady.state
        self.names = [name for name in state if name not in economy.carried]
        self.carried = [name for name in state if name in economy.carried]
        self.units = {name: unit_of(value) for name, value in state.items()}
        self.shapes = {name: value.shape for name, value in state.items()}
        self.chains = {name: kind.states - 1 for name, kind in process.markov.items()}
        self.seen = sum(state[name].numel() for name in self.names) + sum(self.chains.values())
        self.size = self.seen + sum(state[name].numel() for name in self.carried)

    def flat(self, state: Values, regimes: Values, *, carried: bool = False) -> Tensor:
        """[..., seen], or [..., size] with what is carried, before the centre is taken off."""
        return torch.cat(self.parts(state, regimes, carried=carried), -1)

    def parts(self, state: Values, regimes: Values, *, carried: bool = False) -> list[Tensor]:
        """The same, as each entry's numbers [..., count]."""

        def entries(names: list[str]) -> list[Tensor]:
            values = [(state[name], len(self.shapes[name])) for name in names]
            return [v.flatten(-own) if own else v[..., None] for v, own in values]

        weights = [regimes[name][..., 1:] for name in self.chains]
        return entries(self.names) + weights + entries(self.carried * carried)

    def unit(self, like: Tensor) -> Tensor:
        """The unit [size] of each number."""
        units = {
            name: like.new_full(shape, self.units[name]) for name, shape in self.shapes.items()
        }
        ones = Values({name: like.new_ones(count + 1) for name, count in self.chains.items()})
        return self.flat(Values(units), ones, carried=True)

    def marks(self, names: Collection[str], like: Tensor) -> Tensor:
        """True [size] at the numbers of these entries of the state."""
        marked = {n: like.new_full(shape, n in names) for n, shape in self.shapes.items()}
        zeros = Values({name: like.new_zeros(count + 1) for name, count in self.chains.items()})
        return self.flat(Values(marked), zeros, carried=True) > 0

    def split(self, flat: Tensor) -> tuple[Values, Values]:
        """The state and the regimes in `flat` [batch, size]."""
        sizes = [self.shapes[name].numel() for name in self.names] + list(self.chains.values())
        parts = list(flat.split(sizes + [self.shapes[n].numel() for n in self.carried], -1))
        chains = slice(len(self.names), len(sizes))
        regimes = Values(
            {
                name: torch.cat([1 - weights.sum(-1, keepdim=True), weights], -1)
                for name, weights in zip(self.chains, parts[chains], strict=True)
            }
        )
        del parts[chains]
        named = zip(self.names + self.carried, parts, strict=True)
        return Values({n: part.reshape(len(flat), *self.shapes[n]) for n, part in named}), regimes


def unit_of(level: Tensor) -> float:
    size = float(level.abs().max()) if level.numel() else 0.0
    return 1.0 if size < _ZERO else max(size, _SMALLEST_UNIT)


def output_units(heads: Mapping[str, Head]) -> Tensor:
    """The unit [outputs] of the heads' raw inputs: 1, except for a large number in levels."""
    units = [
        torch.full((head.size,), max(unit_of(head.offset), 1.0) if type(head) is Real else 1.0)
        for head in heads.values()
    ]
    return torch.cat(units).double()

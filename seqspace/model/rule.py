"""The linear solution as a part of the policy."""

import torch
from torch import Tensor, nn

from seqspace.base.values import Values
from seqspace.contract.equations import Equations
from seqspace.linear.coordinates import Coordinates
from seqspace.linear.first_order import FirstOrder
from seqspace.linear.swaps import by_worth
from seqspace.shocks.process import ShockProcess

_LEAST_RATIO = 0.1


class LinearRule(nn.Module):
    """Reduces a state to the numbers that a policy needs, and holds the rule's `slopes` in them.

    `slopes` [reduced, outputs], and the `gain`, `foresight` and `effect` of `FirstOrder`, are None
    for an economy with no linear solution, whose state is then reduced only by a given `basis`.
    """

    centre: Tensor
    unit: Tensor
    logged: Tensor | None
    basis: Tensor | None
    swaps: Tensor | None
    returns: Tensor
    paid: Tensor
    slopes: Tensor | None
    gain: Tensor | None
    foresight: Tensor | None
    effect: Tensor | None

    def __init__(
        self, economy: Equations, process: ShockProcess, linear: FirstOrder | None,
        basis: Tensor | None = None,
    ) -> None:  # fmt: skip
        super().__init__()
        self.coordinates = Coordinates(economy, process)
        resting = Values(process.resting() | economy.steady.shock)
        centre = self.coordinates.flat(economy.steady.state, resting).double()
        basis = linear.basis if linear else basis
        self.size = len(centre) if basis is None else basis.shape[1]
        buffers = {
            "centre": centre,
            "unit": self.coordinates.unit(centre)[: len(centre)],
            "logged": linear.logged if linear and linear.logged.any() else None,
            "basis": basis,
            "slopes": linear and linear.rule,
            "gain": linear and linear.gain,
            "foresight": linear and linear.foresight,
            "effect": linear and linear.effect,
        }
        swaps = linear.swaps if linear and linear.swaps else (None, None, None)
        buffers |= zip(("swaps", "returns", "paid"), swaps, strict=True)
        for name, value in buffers.items():
            self.register_buffer(name, value, persistent=False)

    def moves(self, state: Values, regimes: Values) -> Tensor:
        """The distance [..., seen] from the steady state, in each number's unit."""
        return (self.coordinates.flat(state, regimes) - self.centre) / self.unit

    def reduce(self, state: Values, regimes: Values) -> Tensor:
        """[..., reduced], which is zero in the steady state."""
        if self.basis is not None:
            return self._projected(self.coordinates.parts(state, regimes), self.basis)
        flat = self.moves(state, regimes)
        if self.swaps is not None:
            flat = by_worth(flat, self.swaps, self.returns, self.paid)
        if self.logged is not None:
            level = torch.where(self.logged, self.centre / self.unit, 1)
            # Near zero and below, the log goes on as a straight line.
            held = (1 + flat / level).clamp_min(_LEAST_RATIO)
            logs = held.log() + (1 + flat / level - held) / _LEAST_RATIO
            flat = torch.where(self.logged, level * logs, flat)
        return flat

    def _projected(self, parts: list[Tensor], basis: Tensor) -> Tensor:
        """Entry by entry, so that a histogram which all of tomorrow's nodes share is read once."""
        sizes, terms = [part.shape[-1] for part in parts], []
        pieces = (whole.split(sizes) for whole in (self.centre, self.unit, basis))
        for part, centre, unit, rows in zip(parts, *pieces, strict=True):
            shared = part.dim() > 2 and not part.stride(0)
            terms.append(((part[:1] if shared else part) - centre).div_(unit) @ rows)
        return sum(terms[1:], terms[0]).expand(*parts[0].shape[:-1], -1)

"""An economy's slopes at its steady state, by central differences along the batch dimension."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import torch
from torch import Tensor

from seqspace.base.values import Values
from seqspace.contract.conditions import conditions, joined
from seqspace.contract.equations import Equations
from seqspace.contract.evaluation import next_state, repeated, this_period
from seqspace.contract.future import Future
from seqspace.linear.coordinates import Coordinates, output_units
from seqspace.networks.heads import Head
from seqspace.shocks.process import ShockProcess

_STEP = 1e-6
_MOST_EXACT = 600
_NUMBERS_AT_ONCE = 2**17


class Results(NamedTuple):
    """Next period's state [batch, size], the errors [batch, conditions] and the variables
    [batch, columns]. As slopes, the batch counts the directions."""

    ahead: Tensor
    errors: Tensor
    variables: Tensor


class System:
    """The economy without risk, as a function of four departures from its steady state.

    They are the state in its `Coordinates`, the heads' raw inputs today and tomorrow, and the
    surprise in tomorrow's shocks.
    """

    def __init__(self, economy: Equations, heads: Mapping[str, Head]) -> None:
        self.economy, self.heads = economy, heads
        self.process = ShockProcess(economy.shocks())
        self.coordinates = Coordinates(economy, self.process)
        self.resting = Values(self.process.resting() | economy.steady.shock)
        self.centre = self.coordinates.flat(economy.steady.state, self.resting, carried=True)
        self.unit = self.coordinates.unit(self.centre)
        self.output_unit = output_units(heads)
        outputs = len(self.output_unit)
        self.sizes = (self.coordinates.size, outputs, outputs, len(self.process.persistence))
        with torch.no_grad():
            self.rest = self(*self.still(1))

    def still(self, batch: int) -> list[Tensor]:
        return [self.centre.new_zeros(batch, size) for size in self.sizes]

    def __call__(
        self, state: Tensor, raw: Tensor, next_raw: Tensor, surprise: Tensor,
        through: Collection[str] | None = None,
    ) -> Results:  # fmt: skip
        """`through` names the only entries of the state that a gradient passes."""
        economy, batch = self.economy, (len(state),)
        values, regimes = self.coordinates.split(self.centre + self.unit * state)
        if through is not None:
            values, regimes = (
                Values(values.detach() | {n: values[n] for n in through}),
                regimes.detach(),
            )
        shock = self._shock(regimes, surprise)
        now = this_period(economy, values, self._policy(raw))
        nodes = [
            part.map(lambda value: value[None])
            for part in (next_state(economy, now, shock, batch), self._policy(next_raw))
        ]
        future = Future(lambda: (this_period(economy, *nodes), state.new_ones(1, *batch)))
        errors, now = conditions(economy, now, future)
        self.blocks = [error.shape[-1] for error in errors.values()]
        ahead = self.coordinates.flat(next_state(economy, now, shock, batch), shock, carried=True)
        variables = [
            value.reshape(*batch, -1).double() for value in economy.variables(now).values()
        ]
        return Results((ahead - self.centre) / self.unit, joined(errors), torch.cat(variables, -1))

    def _policy(self, raw: Tensor) -> Values:
        parts = (raw * self.output_unit).split([head.size for head in self.heads.values()], -1)
        return Values({n: h(p) for (n, h), p in zip(self.heads.items(), parts, strict=True)})

    def _shock(self, regimes: Values, surprise: Tensor) -> Values:
        process, shock = self.process, repeated(self.resting, (len(surprise),))
        parts = iter(
            surprise.split([1] * len(process.gaussian) + [*self.coordinates.chains.values()], -1)
        )
        for name in process.gaussian:
            shock[name] = shock[name] + next(parts)[:, 0]
        for name in process.markov:
            news = next(parts)
            expected = process.odds(name, Values({name: regimes[name] - shock[name]}))
            shock[name] = (
                shock[name] + expected + torch.cat([-news.sum(-1, keepdim=True), news], -1)
            )
        return shock

    @torch.no_grad()
    def slopes(self, argument: int, directions: Tensor | None = None) -> Results:
        """Along each of `directions` [count, size] of one argument; by default along its axes."""
        if directions is None:
            directions = torch.eye(self.sizes[argument]).to(self.centre)
        width = sum(part.shape[-1] for part in self.rest)
        parts = []
        for chunk in directions.split(max(_NUMBERS_AT_ONCE // width, 1)):
            arguments = self.still(2 * len(chunk))
            arguments[argument] = _STEP * torch.cat([chunk, -chunk])
            halves = (value.chunk(2) for value in self(*arguments))
            parts.append([(up - down) / (2 * _STEP) for up, down in halves])
        found = torch.cat([torch.cat(part, 1) for part in parts])
        if width <= _MOST_EXACT and (exact := self._derivatives(argument, width)) is not None:
            # Differences are good to about 1e-6, but only they see both sides of a kink.
            exact = directions @ exact
            slack = 1e-4 * found.abs() + 1e-6 * (1 + found.abs().sum(0))
            found = torch.where((exact - found).abs() < slack, exact, found)
        return Results(*found.split([part.shape[-1] for part in self.rest], 1))

    @torch.inference_mode(False)
    @torch.enable_grad()
    def _derivatives(self, argument: int, width: int) -> Tensor | None:
        """[size, width] by autograd, with a row of the batch for each result."""
        arguments = self.still(width)
        moving = arguments[argument].requires_grad_()
        try:
            picked = torch.cat(self(*arguments), 1).diagonal().sum()
            return torch.autograd.grad(picked, moving)[0].T
        except RuntimeError:
            return None

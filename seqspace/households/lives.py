"""One household's life within a block: what it is worth, and how it goes by chance."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from seqspace.base.errors import InputError, unknown_name
from seqspace.base.values import Values
from seqspace.contract.equations import Equations
from seqspace.contract.parts import parts_of
from seqspace.households.block import Block
from seqspace.households.one_asset import Households
from seqspace.numerics.interpolation import locate


class Chances(NamedTuple):
    """What one period holds, with each cell's values as [paths, rows, cells].

    flows [paths, 3, rows, cells]: the utility of consumption, that of hours, and 1.
    assets: those chosen, one for each grid. discount [paths, rows, 1]: beta, times survival.
    matrix [..., kinds, kinds]: how income has moved since the period before.
    """

    flows: Tensor
    assets: list[Tensor]
    discount: Tensor
    matrix: Tensor


class People(NamedTuple):
    """Each [count]: a household's own number, its row, and its assets on each grid."""

    number: Tensor
    row: Tensor
    assets: list[Tensor]


class Lives:
    """The block of an economy that has this `name`, which may be None if there is only one."""

    def __init__(self, economy: Equations, name: str | None) -> None:
        blocks = {part._name: part for part in parts_of(economy) if isinstance(part, Block)}
        if not blocks:
            raise InputError(f"{economy.name} is not built on seqspace.households, so it has none")
        if name is None and len(blocks) > 1:
            raise InputError(f"{economy.name} has several blocks; name one of {', '.join(blocks)}")
        if name is not None and name not in blocks:
            raise unknown_name("block of households", name, blocks)
        self.block = block = blocks[name or next(iter(blocks))]
        self.people, self.grids, self.asset_names = block._people, block._grids(), block._kept[1:]
        self.gamma, self.frisch = block.gamma, getattr(block, "_frisch", None)
        self.own_step = isinstance(block, Households) and type(block).step is not Households.step
        survival = self.people.survival
        self._survival = 1.0 if survival is None else self.people.by_row("survival", survival)

    def mass(self, now: Values) -> Tensor:
        """[paths, rows, cells]."""
        return self.block._own(now).mass.flatten(2)

    def choices(self, now: Values) -> Values:
        """Each [paths, rows, cells]."""
        block, shape = self.block, self.block._own(now).mass.shape
        found = block._choices(now[block._rule], block._prices(block._own(now, "input ")))
        return Values({n: v.expand(shape).flatten(2) for n, v in found.items() if n != "marginal"})

    def chances(self, now: Values) -> Chances:
        inputs, own = self.block._own(now, "input "), self.choices(now)
        utility = own.c.log() if self.gamma == 1 else own.c ** (1 - self.gamma) / (1 - self.gamma)
        effort = torch.zeros_like(utility)
        if self.frisch is not None and "n" in own:
            power = 1 + 1 / self.frisch
            effort = -inputs.get("price disutility", 1.0) * own.n**power / power
        return Chances(
            torch.stack([utility, effort, torch.ones_like(utility)], 1),
            [own[name] for name in self.asset_names],
            inputs.beta * self._survival,
            inputs.get("matrix", self.people.matrix),
        )

    def earlier(self, values: Tensor, today: Chances, tomorrow: Chances) -> Tensor:
        """Today's sums [paths, 3, rows, cells] of the flows, from tomorrow's `values`:

        V(row, assets) = flow + discount · E[V′(row′, chosen assets) | row].
        """
        matrix = tomorrow.matrix if tomorrow.matrix.dim() == 2 else tomorrow.matrix[:, None]
        expected = self.people.foreseen(values, matrix)
        later = sum(
            weight[:, None] * expected.gather(-1, cell[:, None].expand_as(expected))
            for cell, weight in self._corners(today.assets, within=True)
        )
        return today.flows + today.discount[:, None] * later

    def _corners(self, assets: Sequence[Tensor], *, within: bool) -> list[tuple[Tensor, Tensor]]:
        """The cells [...] around these assets, with their weights in a linear interpolation."""
        corners = [(torch.zeros_like(assets[0], dtype=torch.long), torch.ones_like(assets[0]))]
        for own, grid in zip(assets, self.grids.values(), strict=True):
            index, position = locate(own, grid)
            upper = position.clamp(0, 1) if within else position
            corners = [
                (cell * len(grid) + index + side, weight * share)
                for cell, weight in corners
                for side, share in enumerate((1 - upper, upper))
            ]
        return corners

    def levels(self) -> list[Tensor]:
        """Each cell's assets [cells], on each grid."""
        return [level.flatten() for level in torch.meshgrid(*self.grids.values(), indexing="ij")]

    # A sample of households, in periods [1, ...].

    def drawn(self, now: Values, count: int, generator: torch.Generator) -> People:
        mass = self.mass(now)[0]
        place = torch.multinomial(mass.flatten().clamp_min(0), count, True, generator=generator)
        row, cell = place // mass.shape[1], place % mass.shape[1]
        return People(torch.arange(count).to(row), row, [level[cell] for level in self.levels()])

    def chosen(self, now: Values, people: People) -> Values:
        """Their choices, each [count], between those at the points around them."""
        corners = self._corners(people.assets, within=False)
        return self.choices(now).map(
            lambda own: torch.stack([w * own[0, people.row, cell] for cell, w in corners]).sum(0)
        )

    def later(
        self, now: Values, people: People, chosen: Values, generator: torch.Generator
    ) -> People:
        """Who they are in `now`, after what they have `chosen`. A newborn takes the place of each
        who dies, under a new number."""
        population, kinds = self.people, len(self.people.matrix)
        matrix = self.block._own(now, "input ").get("matrix", population.matrix).view(kinds, kinds)
        age, assets = people.row // kinds, [chosen[name] for name in self.asset_names]
        odds = matrix[people.row % kinds].clamp_min(0)
        if population.survival is None or population.newborns is None:
            return People(people.number, odds.multinomial(1, generator=generator)[:, 0], assets)
        dies = torch.empty_like(assets[0]).uniform_(generator=generator) >= population.survival[age]
        odds = torch.where(dies[:, None], population.newborns.T, odds)
        return People(
            torch.where(dies, people.number.max() + dies.cumsum(0), people.number),
            (age + 1) * ~dies * kinds + odds.multinomial(1, generator=generator)[:, 0],
            [own * ~dies for own in assets],
        )

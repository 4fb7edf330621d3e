"""Many products of a few factors, at one multiplication each."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import torch
from torch import Tensor

# For so few states, the count of operations matters and not their size.
_FEW_STATES = 16


def as_table(terms: Sequence[Sequence[int]], like: Tensor) -> Tensor:
    """Terms as rows of factors, with zeros in front so that all are as long."""
    width = max([2, *map(len, terms)])
    rows = [[0] * (width - len(term)) + list(term) for term in terms]
    return like.new_tensor(rows).view(len(rows), width)


class Products:
    """`terms` lists the rows of the factors in each product; row 0 is ones, and is left out.
    Index tensors are made `like` the one given."""

    def __init__(self, terms: Iterable[Sequence[int]], like: Tensor) -> None:
        self.terms = wanted = [tuple(filter(None, term)) for term in terms]
        self.table = as_table(wanted, like)
        # Each product is a shorter one times a factor, so they are built a degree at a time.
        rows: dict[tuple[int, ...], int] = {(): 0}
        self.levels: list[tuple[Tensor, Tensor]] = []
        for degree in range(1, max(map(len, wanted), default=0) + 1):
            level = sorted({term[:degree] for term in wanted if len(term) >= degree})
            shorter, last = [rows[term[:-1]] for term in level], [term[-1] for term in level]
            self.levels.append((like.new_tensor(shorter), like.new_tensor(last)))
            rows |= {term: len(rows) + index for index, term in enumerate(level)}
        self.size, self.wanted = len(rows), like.new_tensor([rows[term] for term in wanted])

    def __call__(self, factors: Tensor) -> Tensor:
        """Factors [rows, batch] to products [count, batch]."""
        if factors.shape[1] <= _FEW_STATES or not self.terms:
            return factors[self.table].prod(1)
        table, start = factors.new_empty(self.size, factors.shape[1]), 1
        table[0] = 1
        for shorter, last in self.levels:
            level = table[start : start + len(last)]
            torch.mul(table.index_select(0, shorter), factors.index_select(0, last), out=level)
            start += len(last)
        return table.index_select(0, self.wanted)

    @cached_property
    def lesser(self) -> tuple["Products", Tensor]:
        """A product's slopes are products with one factor less, which many terms share. Gives
        those, and for each factor of each term: which of them, the factor and the term [3, all]."""
        found: dict[tuple[int, ...], int] = {}
        parts = [
            (found.setdefault(term[:at] + term[at + 1 :], len(found)), factor, index)
            for index, term in enumerate(self.terms)
            for at, factor in enumerate(term)
        ]
        return Products(found, self.table), self.table.new_tensor(parts).view(-1, 3).T

"""Finds many points on one grid through a table, where a binary search would be slow."""

import math
from typing import NamedTuple

import torch
from torch import Tensor

# For fewer points than this, a binary search is quicker than the table's several passes.
_FEWEST_POINTS, _MOST_BUCKETS, _MOST_TABLES = 4096, 2**19, 16


class _Table(NamedTuple):
    """Even buckets, so narrow that none holds two of the `edges` [n].

    before [buckets]: the count of edges in earlier buckets. own [buckets]: the next edge.
    """

    edges: Tensor
    scale: float
    before: Tensor
    own: Tensor


_tables: list[_Table] = []


def count_below(x: Tensor, edges: Tensor) -> Tensor:
    """How many of the rising `edges` [..., n] lie below each of `x` [..., m]."""
    # A GPU searches in one pass, and making a table would wait for it.
    plain = edges.dim() == 1 and edges.is_cpu and x.dtype == edges.dtype
    table = _table(edges) if plain and x.numel() >= _FEWEST_POINTS and len(edges) > 1 else None
    if table is None:
        return torch.searchsorted(edges.contiguous(), x.contiguous())
    flat = x.reshape(-1)
    bucket = _bucket(flat, edges[0], table.scale, len(table.own))
    count = table.before.index_select(0, bucket)
    return count.add_(flat > table.own.index_select(0, bucket)).view(x.shape)


def _bucket(x: Tensor, low: Tensor, scale: float, buckets: int) -> Tensor:
    # The second clamp is for NaN.
    return (x - low).mul_(scale).clamp_(0, buckets - 1).int().clamp_(0, buckets - 1)


def _table(edges: Tensor) -> _Table | None:
    for table in _tables:
        if table.edges.dtype == edges.dtype and torch.equal(table.edges, edges):
            return table
    narrowest, length = float(edges.diff().min()), float(edges[-1] - edges[0])
    if not 0 < 2 * length < _MOST_BUCKETS * narrowest:
        return None
    scale, buckets = 2 / narrowest, math.ceil(2 * length / narrowest) + 2
    places = _bucket(edges, edges[0], scale, buckets)
    before = torch.searchsorted(places, torch.arange(buckets, dtype=places.dtype, device="cpu"))
    own = torch.cat([edges, edges.new_full((1,), math.inf)])[before]
    _tables[:] = [_Table(edges.clone(), scale, before, own), *_tables[: _MOST_TABLES - 1]]
    return _tables[0]

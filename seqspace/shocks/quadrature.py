"""Nodes and weights for expectations over next period's shocks."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Literal

import numpy as np
import torch
from torch import Tensor, nn

from seqspace.base.errors import InputError, unknown_name
from seqspace.base.values import Values
from seqspace.shocks.process import ShockProcess

Nodes = int | Mapping[str, int]
Rule = Literal["product", "monomial", "sobol"]

# Nodes less likely than this lie so far out that an economy may not be defined there.
_NEGLIGIBLE = 1e-8
_MOST_PER_SHOCK = 150


def gauss_hermite(count: int) -> tuple[list[float], list[float]]:
    """Nodes and weights that integrate against the standard normal density."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(min(count, _MOST_PER_SHOCK))
    kept = weights > _NEGLIGIBLE * weights.sum()
    return nodes[kept].tolist(), (weights[kept] / weights[kept].sum()).tolist()


def _product(counts: list[int]) -> tuple[np.ndarray, np.ndarray]:
    rules = [gauss_hermite(count) for count in counts]
    nodes = np.array(list(itertools.product(*(nodes for nodes, _ in rules))))
    return nodes, np.array([math.prod(w) for w in itertools.product(*(w for _, w in rules))])


def _monomial(shocks: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Stroud's rules, exact to degree 3 as two nodes per shock are, or else to degree 5."""
    axes = np.concatenate([np.eye(shocks), -np.eye(shocks)])
    if count <= 2:
        return axes * shocks**0.5, np.full(2 * shocks, 0.5 / shocks)
    pairs = [a + b for i, a in enumerate(axes) for b in axes[:i] if not a @ b]
    size = shocks + 2
    nodes = [0 * axes[0], *(axes * size**0.5), *(pair * (size / 2) ** 0.5 for pair in pairs)]
    weights = [2 / size] + [(4 - shocks) / (2 * size**2)] * len(axes) + [size**-2.0] * len(pairs)
    return np.array(nodes), np.array(weights)


def _sobol(shocks: int, count: int, wide: bool) -> tuple[np.ndarray, np.ndarray]:
    """Evenly scattered draws and their mirror images, with exactly unit covariance. Unlike the
    other rules they take many values in every direction, so they resolve a kink.

    `wide` stretches the later half, which then reach rare events, and weighs all by the ratio of
    the normal density to the mixture's (Hesterberg 1995, "Weighted average importance sampling").
    """
    half = max(count // 2, shocks)
    uniform = torch.quasirandom.SobolEngine(shocks, scramble=True, seed=0).draw(half).double()
    draws = torch.special.ndtri(uniform.clamp(0.25 / half, 1 - 0.25 / half)).numpy()
    weights = np.ones(half)
    if wide and half >= 8 * shocks:
        stretch = 1 + 1.5 / shocks**0.5
        draws[half // 2 :] *= stretch
        weights /= 1 + np.exp((1 - stretch**-2) * np.square(draws).sum(1) / 2) / stretch**shocks
    weights /= weights.sum()
    sizes, directions = np.linalg.eigh(draws.T * weights @ draws)
    draws = draws @ (directions / np.sqrt(sizes)) @ directions.T
    return np.concatenate([draws, -draws]), np.tile(weights / 2, 2)


def _gaussian_rule(counts: list[int], rule: Rule, wide: bool) -> tuple[np.ndarray, np.ndarray]:
    """Nodes [count, shocks] and their weights. A shock with a count of 1 stays at zero."""
    active = [index for index, count in enumerate(counts) if count > 1]
    if rule == "product" or not active:
        return _product(counts)
    sizes = len(active), max(counts)
    found, weights = _monomial(*sizes) if rule == "monomial" else _sobol(*sizes, wide)
    nodes = np.zeros((len(found), len(counts)))
    nodes[:, active] = found
    return nodes, weights


def _size(counts: list[int], rule: Rule) -> int:
    active = sum(count > 1 for count in counts)
    if rule == "product" or not active:
        return math.prod(len(gauss_hermite(count)[0]) if count > 9 else count for count in counts)
    if rule == "sobol":
        return 2 * max(max(counts) // 2, active)
    return 2 * active if max(counts) <= 2 else 2 * active**2 + 1


def nodes_by_shock(process: ShockProcess, nodes: Nodes) -> dict[str, int]:
    """The number of nodes for each Gaussian shock."""
    if isinstance(nodes, int):
        return dict.fromkeys(process.gaussian, nodes)
    for name in nodes:
        if name not in process.gaussian:
            raise unknown_name("Gaussian shock in training.nodes", name, process.gaussian)
    if missing := [name for name in process.gaussian if name not in nodes]:
        raise InputError(f"training.nodes gives no number for {missing[0]!r}; add one")
    return dict(nodes)


def _blocks(process: ShockProcess, nodes: Nodes) -> Iterator[tuple[dict[str, int], list[int]]]:
    """For each combination of next regimes, the nodes that each Gaussian shock gets there."""
    counts = nodes_by_shock(process, nodes)
    for states in itertools.product(*(range(kind.states) for kind in process.markov.values())):
        regimes = dict(zip(process.markov, states, strict=True))
        yield (
            regimes,
            [
                1 if kind.only_in and regimes[kind.only_in[0]] != kind.only_in[1] else counts[name]
                for name, kind in process.gaussian.items()
            ],
        )


def count_nodes(process: ShockProcess, nodes: Nodes, rule: Rule = "product") -> int:
    """The size of the quadrature, without building it; for very many regimes, a lower bound."""
    regimes = math.prod(kind.states for kind in process.markov.values())
    if regimes > 10**4:
        return regimes
    return sum(_size(counts, rule) for _, counts in _blocks(process, nodes))


class Quadrature(nn.Module):
    """Every next regime, crossed with nodes for the shocks that act in it. `wide` is as in
    `_sobol`."""

    table: Tensor
    gaussian_weights: Tensor

    def __init__(
        self, process: ShockProcess, nodes: Nodes, rule: Rule = "product", *, wide: bool = False
    ) -> None:
        super().__init__()
        rows, weights = [], []
        for regimes, counts in _blocks(process, nodes):
            indicators = [
                float(index == regimes[name])
                for name, kind in process.markov.items()
                for index in range(kind.states)
            ]
            found, odds = _gaussian_rule(counts, rule, wide)
            rows += [node + indicators for node in found.tolist()]
            weights += odds.tolist()
        self._columns: dict[str, int | slice] = {n: i for i, n in enumerate(process.gaussian)}
        start = len(process.gaussian)
        for name, kind in process.markov.items():
            self._columns[name] = slice(start, start + kind.states)
            start += kind.states
        self.register_buffer("table", process.anchor.new_tensor(rows), persistent=False)
        self.register_buffer(
            "gaussian_weights", process.anchor.new_tensor(weights), persistent=False
        )

    def __len__(self) -> int:
        return len(self.table)

    def shocks(self, batch: int) -> Values:
        """The shocks at each node: [nodes, batch], or [nodes, batch, states] for a chain."""
        table = self.table[:, None].expand(-1, batch, -1)
        return Values({name: table[..., column] for name, column in self._columns.items()})

    def weights(self, process: ShockProcess, regimes: Values, batch: int) -> Tensor:
        """The probability [nodes, batch] of each node, given today's `regimes`."""
        weights = self.gaussian_weights[:, None].expand(-1, batch)
        for name in process.markov:
            odds = process.odds(name, regimes)
            weights = weights * torch.mm(self.table[:, self._columns[name]], odds.T)
        return weights

"""The records that an economy's methods return."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from torch import Tensor

from seqspace.base.values import Axes

Numbers = Mapping[str, Tensor | float]


@dataclass(frozen=True, kw_only=True)
class SteadyState:
    """The economy at rest, with no batch dimension.

    state: every entry of the state.
    policy: the value of every head, which is also its anchor.
    extra: anything else worth keeping from the solution, such as loss weights.
    shock: the shocks under which it rests, where they are not zero (Gaussian) or the ergodic
        distribution (Markov).
    persistence: the slowest root of the state, which sets how long the network remembers. If
        None, the core takes it from the first-order solution; an economy with histograms gives it.
    unknowns: parameters to solve for, each with a first guess or a range (low, high). The
        economy reads them as `self.steady.unknowns.NAME`.
    targets: the values that as many variables must take, which fix the unknowns.
    """

    state: Numbers
    policy: Numbers = field(default_factory=dict)
    extra: Numbers = field(default_factory=dict)
    shock: Numbers = field(default_factory=dict)
    persistence: float | None = None
    unknowns: Mapping[str, Tensor | float | tuple[float, float]] = field(default_factory=dict)
    targets: Numbers = field(default_factory=dict)


@dataclass(frozen=True)
class Residual:
    """An error [batch, *cells] that is zero in equilibrium. A bare tensor is one with no extras.

    weight: the mass of each cell, which broadcasts to `value`. It weights the pooled statistics.
    axes: the name and the labels of each cell dimension, in order, for plots.
    """

    value: Tensor
    weight: Tensor | None = None
    axes: Axes | None = None


@dataclass(frozen=True)
class Target:
    """A prediction [batch, *cells] and the value to move it to; no gradient reaches `target`.

    The error is (prediction − target) / scale, and `scale` defaults to |target|.
    weight: each cell's weight in the loss.
    huber: if set, errors larger than this count linearly and not squared.
    """

    prediction: Tensor
    target: Tensor
    scale: Tensor | float | None = None
    weight: Tensor | None = None
    huber: float | None = None


@dataclass(frozen=True)
class Profile:
    """A policy or a distribution [..., *cells], for tables and plots.

    axes: the name and the labels of each cell dimension, in order. Plots run along the last.
    distribution: true if the values are masses.
    """

    value: Tensor
    axes: Axes
    distribution: bool = False


@dataclass(frozen=True, kw_only=True)
class Histogram:
    """Marks an entry of the state as masses whose last dimension is a grid.

    points, top: the names of the options that set the grid's size and its upper end.
    outer: the same for the dimension before the last, if that is a second asset's grid.
    """

    points: str
    top: str
    outer: "Histogram | None" = None

    def grids(self) -> "list[Histogram]":
        """One for each of the last dimensions that is a grid, in their order."""
        return [*(self.outer.grids() if self.outer else []), self]


class GridOf(NamedTuple):
    """One grid of the state's entry `histogram`: its dimension, from the end, and its options."""

    histogram: str
    dim: int
    points: str
    top: str


def grids_of(histograms: Mapping[str, Histogram]) -> dict[str, GridOf]:
    """Every grid by its name in a check: the histogram's, and for an outer one also its top's."""
    return {
        name if dim == 1 else f"{name} ({grid.top})": GridOf(name, -dim, grid.points, grid.top)
        for name, histogram in histograms.items()
        for dim, grid in enumerate(reversed(histogram.grids()), 1)
    }

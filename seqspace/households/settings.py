"""What an author says about households before any price is known."""

from collections.abc import Sequence

import torch
from numpy.typing import ArrayLike

from seqspace.base.errors import InputError
from seqspace.base.parameters import Parameters, parameter
from seqspace.numerics.chains import ergodic_distribution, rouwenhorst, transition_matrix


class Grid(Parameters):
    """The options of an economy with households. A subclass may add others."""

    points: int = parameter(100, "points on the grid of wealth", within="[10, 1000000]")
    top: float = parameter(100.0, "the grid's upper end", within="(0, inf)")
    shift: float = parameter(
        0.25, "log(wealth − the grid's bottom + shift) is evenly spaced", within="(0, inf)"
    )
    knots: int | None = parameter(
        20, "how finely the rule may move; null for one output per cell", within="[1, inf)"
    )


class TwoAssetGrid(Grid):
    """The options of an economy with two assets. `points` and `top` are the liquid asset's."""

    points: int = parameter(50, "points on the grid of liquid wealth", within="[10, 10000]")
    top: float = parameter(50.0, "that grid's upper end", within="(0, inf)")
    illiquid_points: int = parameter(
        70, "points on the grid of illiquid wealth", within="[10, 10000]"
    )
    illiquid_top: float = parameter(4000.0, "that grid's upper end", within="(0, inf)")


class Ages:
    """A finite life, in a population that keeps its size.

    survival [ages − 1]: the chance of living from each age to the next. Nobody outlives the last.
    newborns [states]: their shares in the states of income; by default the chain's long-run ones.
    `shares` [ages] is each age's share of the population.
    """

    def __init__(self, survival: ArrayLike, newborns: ArrayLike | None = None) -> None:
        self.survival = torch.as_tensor(survival, dtype=torch.float64)
        odds = self.survival
        if odds.dim() != 1 or not len(odds) or not ((odds > 0) & (odds <= 1)).all():
            raise InputError(
                "Ages needs a chance of survival in (0, 1] for each age but the last, as in "
                "Ages([1.0] * 29) for 30 ages"
            )
        alive = torch.cat([odds.new_ones(1), odds.cumprod(0)])
        self.shares = alive / alive.sum()
        self.newborns = None if newborns is None else torch.as_tensor(newborns, dtype=torch.float64)


class Income:
    """A household's own Markov chain.

    levels [states]: what it earns per unit of the wage.
    matrix [states, states]: the transitions, with today's state in the rows.
    labels: the states' names in tables and plots.
    """

    def __init__(
        self, levels: ArrayLike, matrix: ArrayLike, labels: Sequence[str] | None = None
    ) -> None:
        self.matrix = transition_matrix(matrix, "the matrix of income")
        self.levels = torch.as_tensor(levels, dtype=torch.float64)
        states = len(self.matrix)
        if self.levels.shape != (states,) or (labels is not None and len(labels) != states):
            raise InputError(f"income has {states} states; give one level and one label for each")
        if not (self.levels.isfinite() & (self.levels >= 0)).all():
            raise InputError("the levels of income must be finite and not negative")
        self.labels = list(labels or (f"e = {level:.3g}" for level in self.levels.tolist()))

    @classmethod
    def ar1(cls, *, states: int, rho: float, sd: float) -> "Income":
        """Rouwenhorst's chain with mean 1, whose log has the autocorrelation `rho` and the
        cross-sectional standard deviation `sd`."""
        logs, matrix = rouwenhorst(states=states, rho=rho, sd=sd)
        return cls(logs.exp() / (ergodic_distribution(matrix) @ logs.exp()), matrix)

"""Who households are, apart from their wealth: a row for each age, type and state of income."""

from collections.abc import Mapping

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from seqspace.base.errors import InputError
from seqspace.base.values import Axes
from seqspace.households.settings import Ages, Income
from seqspace.numerics.chains import ergodic_distribution

Input = Tensor | float | Mapping[str, Tensor | float]


class Population(nn.Module):
    """Rows run over `ages`, and within an age over its `kinds`: each type's states of income.

    Households who live for ever have one age, and no `survival`.
    e [rows, 1]; matrix [kinds, kinds]; shares [ages · types]; survival [ages], 0 at the last;
    newborns [kinds, 1], as masses.
    """

    e: Tensor
    matrix: Tensor
    shares: Tensor
    survival: Tensor | None
    newborns: Tensor | None

    def __init__(
        self, income: Income, types: Mapping[str, float] | None, ages: Ages | None
    ) -> None:
        super().__init__()
        shares = torch.tensor(list(types.values()) if types else [1.0], dtype=torch.float64)
        if not ((shares > 0).all() and abs(shares.sum() - 1) < 1e-6):
            raise InputError("the shares of households' types must be positive and sum to 1")
        if not isinstance(ages, Ages | None):
            raise InputError("write ages=Ages(survival), with a chance for each age but the last")
        shares, self.ages = shares / shares.sum(), len(ages.shares) if ages else 1
        self.types, self.states = list(types or []), len(income.levels)
        self.labels = [f"{t}, {e}" for t in self.types for e in income.labels] or income.labels
        constants = {
            "e": income.levels.repeat(self.ages * len(shares))[:, None],
            "matrix": torch.block_diag(*[income.matrix] * len(shares)),
            "shares": torch.kron(ages.shares, shares) if ages else shares,
            "survival": ages and pad(ages.survival, (0, 1)),
            "newborns": ages and torch.kron(ages.shares[0] * shares, _born(ages, income))[:, None],
        }
        for name, value in constants.items():
            self.register_buffer(name, value, persistent=False)

    def axes(self) -> Axes:
        ages = {"age": range(1, self.ages + 1)} if self.ages > 1 else {}
        return {**ages, "income": self.labels}

    def by_age(self, value: Tensor) -> Tensor:
        """[..., rows, cells] as [..., ages, kinds, cells]."""
        return value.unflatten(-2, (self.ages, -1))

    # An author's inputs.

    def by_row(self, name: str, value: Input) -> Tensor:
        """[..., rows, 1], or [..., 1, 1] if it is the same for all."""
        parts = [self._by_age_and_state(name, part) for part in self._by_type(name, value)]
        if len(parts) == 1 and parts[0].shape[-2:] == (1, 1):
            return parts[0]
        whole = (
            part.expand(*part.shape[:-2], self.ages, self.states) for part in self._each(parts)
        )
        return torch.cat(list(whole), -1).flatten(-2)[..., None]

    def by_block(self, matrix: Input) -> Tensor:
        """[..., kinds, kinds], in which nobody changes type."""
        parts, states = self._by_type("matrix", matrix), self.states
        if any(part.shape[-2:] != (states, states) for part in parts):
            raise InputError(f"households' matrix needs the shape [..., {states}, {states}]")
        parts = self._each(parts)
        last = len(parts) - 1
        return torch.cat(
            [pad(part, (i * states, (last - i) * states)) for i, part in enumerate(parts)], -2
        )

    def _by_type(self, name: str, value: Input) -> list[Tensor]:
        if isinstance(value, Mapping) and (not value or set(value) != set(self.types)):
            raise InputError(
                f"{name} is given for {list(value)}, but households' types are {self.types}"
            )
        values = [value[kind] for kind in self.types] if isinstance(value, Mapping) else [value]
        return [v if isinstance(v, Tensor) else self.e.new_full((), v) for v in values]

    def _each(self, parts: list[Tensor]) -> list[Tensor]:
        return list(torch.broadcast_tensors(*parts * (max(len(self.types), 1) // len(parts))))

    def _by_age_and_state(self, name: str, value: Tensor) -> Tensor:
        """[..., ages or 1, states or 1]."""
        value = value if name == "income" and value.dim() else value[..., None]
        value = value if self.ages > 1 and value.dim() > 1 else value[..., None, :]
        if value.shape[-1] in (1, self.states) and value.shape[-2] in (1, self.ages):
            return value
        if self.ages == 1:
            raise InputError(
                f"households' income needs its {self.states} states in its last dimension; "
                "write x[..., None] for a lump sum"
            )
        own, spread = (f", {self.states}", ", None") if name == "income" else ("", "")
        raise InputError(
            f"with ages, households' {name} needs the shape [..., {self.ages}{own}]; write "
            f"x[..., None{spread}] if it is the same for all"
        )

    # From one period to the next. `matrix` is [..., kinds, kinds].

    def arrived(self, histogram: Tensor, matrix: Tensor, birth: Tensor | None) -> Tensor:
        """The mass [..., rows, cells] that starts a period, from the one that ended the last.

        birth [cells]: how newborns are spread over the cells.
        """
        if self.survival is None:
            return matrix.mT @ histogram
        assert self.newborns is not None and birth is not None
        alive = (self.by_age(histogram) * self.survival[:, None, None])[..., :-1, :, :]
        older = matrix.mT[..., None, :, :] @ alive
        born = (self.newborns * birth).expand_as(older[..., :1, :, :])
        return torch.cat([born, older], -3).flatten(-3, -2)

    def foreseen(self, value: Tensor, matrix: Tensor) -> Tensor:
        """The mean of `value` [..., rows, cells] for each row of the period before, if it lives
        on. The last age, which does not, gets the first's."""
        if self.survival is None:
            return matrix @ value
        return (matrix[..., None, :, :] @ self.by_age(value).roll(-1, -3)).flatten(-3, -2)

    def rescaled(self, histogram: Tensor) -> Tensor:
        """[..., rows, cells] with each age and type at its share, or rounding would add up."""
        groups = histogram.unflatten(-2, (-1, self.states))
        scale = self.shares[:, None, None] / groups.sum((-2, -1), keepdim=True)
        return (groups * scale).flatten(-3, -2)


def _born(ages: Ages, income: Income) -> Tensor:
    if ages.newborns is None:
        if torch.linalg.matrix_rank(income.matrix - torch.eye(len(income.matrix))) < (
            len(income.matrix) - 1
        ):
            raise InputError(
                "income has no single long-run distribution for newborns to draw from; give "
                "Ages their shares as `newborns`"
            )
        return ergodic_distribution(income.matrix)
    shares = ages.newborns
    if (
        shares.shape != income.levels.shape
        or (shares < 0).any()
        or not abs(shares.sum() - 1) < 1e-6
    ):
        raise InputError(
            f"newborns needs a share for each of the {len(income.levels)} states of income, with "
            "a sum of 1"
        )
    return shares / shares.sum()

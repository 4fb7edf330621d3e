"""The covariance of the shocks, as `shocks` blocks leave it."""

import math
import re
from collections.abc import Callable

import numpy as np

from seqspace_dynare.language.declarations import Declarations, has_option
from seqspace_dynare.language.parsing import Piece
from seqspace_dynare.language.splitting import Statement
from seqspace_dynare.refusals import Place

_ENTRY = re.compile(r"\s*(var|corr)\s+(\w+)(?:\s*,\s*(\w+))?\s*(=|\Z)", re.IGNORECASE)
_OTHER = re.compile(r"\s*(stderr|periods|values)\b", re.IGNORECASE)


class Covariance:
    """`has_path` is true if a block also gave deterministic shocks."""

    def __init__(self, declared: Declarations, place: Place) -> None:
        self._declared, self.names, self.place = declared, declared.of("varexo"), place
        self.matrix = np.zeros((len(self.names), len(self.names)))
        self.has_path = False
        self.errors: dict[str, float] = {}  # Standard deviations of measurement error.

    def read(self, block: Statement, value: Callable[[Piece], float]) -> None:
        self.place, current = block.piece.places[0], None
        if has_option(block.piece, "overwrite") and not has_option(block.piece, "surprise"):
            self.matrix[:] = 0
        correlations = []
        for item in block.items:
            entry, other = _ENTRY.match(item.text), _OTHER.match(item.text)
            if entry and entry[4]:
                given = (entry[2], entry[3] or entry[2], value(item.part(entry.end())), item.place)
                correlations.append(given) if entry[1].lower() == "corr" else self.set(*given)
            elif entry and not entry[3]:
                current = entry[2]
            elif other and current and other[1].lower() == "stderr":
                deviation = value(item.part(other.end()))
                self.set(current, current, deviation * deviation, item.place)
            elif other and current:
                self.has_path = True
            else:
                raise item.place.refusal("syntax error; write var NAME; stderr VALUE;")
        for first, second, correlation, place in correlations:
            spread = math.sqrt(self.variance(first) * self.variance(second))
            self.set(first, second, correlation * spread, place)

    def read_triangle(self, rows: list[list[float]], place: Place) -> bool:
        """The rows of a `Sigma_e` command. False if they are no triangle for these shocks."""
        count, lengths = len(self.names), [len(row) for row in rows]
        is_upper = lengths == [*range(count, 0, -1)]
        is_whole = lengths == [count] * count and np.array_equal(rows, np.transpose(rows))
        if not (is_upper or is_whole or lengths == [*range(1, count + 1)]):
            return False
        self.place = place
        for index, (first, row) in enumerate(zip(self.names, rows, strict=True)):
            for second, value in zip(self.names[index * is_upper :], row, strict=False):
                self.set(first, second, value, place)
        return True

    def variance(self, name: str) -> float:
        return self.matrix.diagonal()[self.names.index(name)] if name in self.names else 0.0

    def set(self, first: str, second: str, value: float, place: Place) -> None:
        for name in (first, second):
            if self._declared.kind(name) == "var":
                if first == second and value >= 0:
                    self.errors[name] = math.sqrt(value)
                return
            if name not in self.names:
                raise place.refusal(f"{name} is not a shock; add it to varexo")
        if not math.isfinite(value) or (first == second and value < 0):
            raise place.refusal(f"the variance of {first} cannot be {value:g}; correct it")
        row, column = self.names.index(first), self.names.index(second)
        self.matrix[row, column] = self.matrix[column, row] = value

    def loadings(self) -> dict[str, dict[str, float]]:
        """Each shock as a sum of independent ones of unit variance, by a Cholesky factor."""
        factor = np.zeros_like(self.matrix)
        with np.errstate(all="ignore"):
            for column in range(len(factor)):
                left = self.matrix[column:, column] - factor[column:] @ factor[column]
                if left[0] > 1e-12 * self.matrix[column, column]:
                    factor[column:, column] = left / math.sqrt(left[0])
            # A variance that was set to zero later leaves its covariances behind.
            deviations = np.sqrt(self.matrix.diagonal())
            factor[deviations == 0] = 0
            spreads = np.outer(deviations, deviations)
            fits = (np.abs(factor @ factor.T - self.matrix) <= 1e-5 * spreads) | (spreads == 0)
        if not fits.all():
            raise self.place.refusal("no shocks can have these correlations; make them smaller")
        return {
            name: {own: weight for own, weight in zip(self.names, row, strict=True) if weight}
            for name, row in zip(self.names, factor.tolist(), strict=True)
        }

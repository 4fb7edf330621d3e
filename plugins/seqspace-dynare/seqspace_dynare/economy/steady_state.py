"""The deterministic steady state: checked where the file states it, and found where it does not."""

from collections.abc import Callable
from functools import partial
from graphlib import TopologicalSorter
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from seqspace_dynare.algebra import roots
from seqspace_dynare.algebra.expressions import Expr, number, symbol, terms, transformed
from seqspace_dynare.algebra.numbers import Point, slopes
from seqspace_dynare.economy.scales import scales
from seqspace_dynare.language.equations import Equation
from seqspace_dynare.language.reading import Model

# Dynare accepts a stated steady state at about the first of these.
_STATED, _FOUND = 1e-4, 1e-9
_ROUNDS = 4
_ONLY_MATLAB = "the steady state exists only as MATLAB code; write a steady_state_model block"


def steady_state(model: Model, equations: list[Equation]) -> dict[str, float]:
    """Each variable's and shock's value, where `equations` hold without shocks."""
    static = _Static(model, equations)
    start = np.array([(model.guess | model.stated)[name] for name in static.names])
    unstated = np.array([name not in model.stated for name in static.names])
    everything = np.ones_like(unstated)
    if model.stated_at and model.stated:
        point = static.solve(start, unstated, _STATED)
        if (worst := static.unmet(point, _STATED)) is not None:
            if model.stated_at.file.endswith(".m") and unstated.any():
                raise model.stated_at.refusal(_ONLY_MATLAB)
            raise worst.place.refusal(
                f"this equation does not hold in the steady state given at {model.stated_at}; "
                "correct one of them"
            )
        polished = static.solve(point, everything, _FOUND)
    else:
        polished = static.solve(start, everything, _FOUND)
    if (worst := static.unmet(polished, _FOUND)) is None:
        polished, worst = static.finished(polished)
    if worst is not None:
        if model.stated_at and model.stated_at.file.endswith(".m"):
            raise model.stated_at.refusal(_ONLY_MATLAB)
        raise worst.place.refusal(
            "no steady state was found, and this equation is furthest from holding; give closer "
            "values in initval, or a steady_state_model block"
        )
    return model.guess | dict(zip(static.names, polished.tolist(), strict=True))


def unmet(equations: list[Equation], at: Point, tolerance: float) -> Equation | None:
    """The equation that is furthest from holding for the size of its terms, if any is too far.

    Tiny terms pass, as they must where they are rounding around zero.
    """
    misses = []
    with np.errstate(all="ignore"):
        for equation in equations:
            size = sum(abs(weight * at(term)) for weight, term in terms(equation.expr))
            misses.append(abs(at(equation.expr)) / (size + 0.1))
    worst = int(np.argmax(np.nan_to_num(misses, nan=np.inf)))
    return None if misses[worst] <= tolerance else equations[worst]


class _Static:
    def __init__(self, model: Model, equations: list[Equation]) -> None:
        self.names, self._equations, self._guess = model.declared.of("var"), equations, model.guess

        def timeless(part: Expr) -> Expr:
            if part.op == "symbol":
                is_shock = model.declared.kind(part.name) == "varexo"
                return number(model.guess[part.name]) if is_shock else symbol(part.name)
            return part.args[0] if part.op in ("steady_state", "expectation", "regime") else part

        self._exprs = [transformed(equation.expr, timeless) for equation in equations]

    def _values(self, point: np.ndarray) -> dict[str, float]:
        return self._guess | dict(zip(self.names, point, strict=True))

    def unmet(self, point: np.ndarray, tolerance: float) -> Equation | None:
        return unmet(self._equations, Point.at_rest(self._values(point)), tolerance)

    def solve(self, start: np.ndarray, free: np.ndarray, tolerance: float) -> np.ndarray:
        """`start`, with its `free` entries moved to a root, or as near one as they get."""
        if not free.any() or not self.unmet(start, tolerance * 1e-4):
            return start
        rows, columns = np.arange(len(start)), np.flatnonzero(free)
        point = self._moved(start, rows, columns, roots.newton)
        if self.unmet(point, tolerance):
            point = start
            for own_rows, own_columns in self._blocks() if free.all() else [(rows, columns)]:
                point = self._searched(point, own_rows, own_columns, tolerance)
        if self.unmet(point, tolerance) and free.all():
            whole = self._moved(start, rows, columns, roots.trust_region)
            return point if self.unmet(whole, tolerance) else whole
        return point

    def finished(self, point: np.ndarray) -> tuple[np.ndarray, Equation | None]:
        """A `point` that `unmet` passes, moved until each equation holds on its own scale, however
        tiny that is. With it comes the equation that is furthest from that, if any."""
        exprs, everything = [equation.expr for equation in self._equations], np.arange(len(point))
        for _ in range(_ROUNDS):
            sizes, units, implied = scales(exprs, self._values(point))
            least = np.array([units.get(name, 1.0) for name in self.names])
            for trial in (np.where(np.abs(point) < 1e-14 * least, 0.0, point), point):
                at = Point.at_rest(self._values(trial))
                misses = np.abs([at(expr) for expr in exprs]) / np.maximum(sizes, 1e-300)
                if misses.max() <= _FOUND and not self.unmet(trial, _FOUND):
                    return trial, None
            start = np.array([implied.get(*own) for own in zip(self.names, point, strict=True)])
            point = self._moved(start, everything, everything, partial(roots.newton, least=least))
        return point, self._equations[int(np.argmax(misses))]

    def _blocks(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The rows and columns of each set of equations that is solved together, in order."""
        symbols = [symbol(name) for name in self.names]
        holds = np.array([[part in e.symbols for part in symbols] for e in self._exprs])
        rows = csgraph.maximum_bipartite_matching(sparse.csr_matrix(holds))
        # With a unit root an equation says nothing, and its variable is free.
        rows[rows < 0] = np.setdiff1d(np.arange(len(rows)), rows)
        _, labels = csgraph.connected_components(holds[rows], connection="strong")
        needs = {a: set(labels[holds[rows[labels == a]].any(0)]) - {a} for a in labels.tolist()}
        order = TopologicalSorter(needs).static_order()
        return [(rows[labels == label], np.flatnonzero(labels == label)) for label in order]

    def _searched(
        self, start: np.ndarray, rows: np.ndarray, columns: np.ndarray, tolerance: float
    ) -> np.ndarray:
        equations, tried = [self._equations[row] for row in rows], []
        # A variable that initval leaves out starts at zero, where a log or a ratio is undefined.
        unset = columns[start[columns] == 0]
        for filler in (0, 1, 0.5, 0.1) if len(unset) else (0,):
            guess = start.copy()
            guess[unset] = filler
            for method in (roots.newton, roots.trust_region):
                tried.append(self._moved(guess, rows, columns, method))
                if not unmet(equations, Point.at_rest(self._values(tried[-1])), tolerance):
                    return tried[-1]
        return min(
            tried,
            key=lambda point: np.nan_to_num(np.abs(self._errors(point, rows)).sum(), nan=np.inf),
        )

    def _errors(self, point: np.ndarray, rows: np.ndarray) -> np.ndarray:
        at = Point.at_rest(self._values(point))
        return np.array([at(self._exprs[row]) for row in rows], dtype=float)

    def _moved(
        self, start: np.ndarray, rows: np.ndarray, columns: np.ndarray, method: Callable[..., Any]
    ) -> np.ndarray:
        """Where `method` takes the `columns` of `start`, to solve the `rows`."""
        symbols, exprs = [symbol(self.names[c]) for c in columns], [self._exprs[r] for r in rows]

        def whole(moving: np.ndarray) -> np.ndarray:
            point = start.copy()
            point[columns] = moving
            return point

        def jacobian(moving: np.ndarray) -> np.ndarray:
            values = self._values(whole(moving))
            return slopes(exprs, symbols, lambda part: values[part.name])

        return whole(method(lambda x: self._errors(whole(x), rows), jacobian, start[columns]))

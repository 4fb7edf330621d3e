"""The first-order solution of a system, which guides the choice of its heads."""

from enum import Enum, auto
from functools import cached_property

import numpy as np
from scipy import linalg

from seqspace import InputError
from seqspace_dynare.algebra.cyclic_reduction import solvents
from seqspace_dynare.algebra.expressions import Expr, symbol
from seqspace_dynare.algebra.numbers import Point, slopes
from seqspace_dynare.economy.system import System

# As in Dynare, a root this near to one is a unit root.
UNIT = 1e-6
_PATHS, _PERIODS = 128, 200
# QZ takes seconds on a pencil of this size, and its time grows with the cube.
_LARGEST_QZ = 500


class Flaw(Enum):
    """Why a linear system has no unique stable solution."""

    SINGULAR = auto()
    EXPLOSIVE = auto()
    INDETERMINATE = auto()
    RANK = auto()


class _Flawed(Exception):
    """Its arguments are the flaw, and the cause in words."""


class FirstOrder:
    """x = rule @ x(-1) + impact @ innovations, as deviations from the steady state.

    lag, now, lead: the equations' slopes [equations, variables].
    flaw, failure: why there is no unique stable solution. The rule and the impact are then zero.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.index = {name: column for column, name in enumerate(system.variables)}
        count = len(self.index)
        jacobian = self._slopes([equation.expr for equation in system.equations])
        for row in np.flatnonzero(~np.isfinite(jacobian).all(1))[:1]:
            raise system.equations[row].place.refusal(
                "this equation has no finite slope at the steady state; check its roots and ratios"
            )
        self.lag, self.now, self.lead, shock = np.split(jacobian, count * np.arange(1, 4), 1)
        self.rule, self._response = np.zeros((count, count)), np.zeros((count, count))
        self.flaw: Flaw | None = None
        self.failure: InputError | None = None
        try:
            with np.errstate(all="ignore"):
                self._solve()
        except _Flawed as error:
            self.flaw, self.failure = error.args[0], system.place.refusal(error.args[1])
        except (ValueError, np.linalg.LinAlgError):
            self.flaw = Flaw.SINGULAR
            self.failure = system.place.refusal(
                "the equations do not determine every variable; look for one that repeats another"
            )
        self.impact = self._response @ -shock

    def _slopes(self, exprs: list[Expr]) -> np.ndarray:
        dated = [symbol(name, shift) for shift in (-1, 0, 1) for name in self.index]
        return slopes(exprs, dated + self.system.innovations, lambda s: self.system.rest[s.name])

    def _solve(self) -> None:
        """On equations and variables that are scaled to a common size."""
        sizes = np.abs(self.lag) + np.abs(self.now) + np.abs(self.lead)
        rows = np.ones((len(sizes), 1))
        units = np.array([self.system.units.get(name, 1.0) for name in self.index])
        if self.system.units:
            rows = 1 / (sizes * units).max(1, keepdims=True)
        for _ in range(20):
            rows = rows / np.sqrt((rows * sizes * units).max(1, keepdims=True))
            units = units / np.sqrt((rows * sizes * units).max(0))
        lag, now, lead = (rows * part * units for part in (self.lag, self.now, self.lead))
        states, jumps = lag.any(0), lead.any(0)
        # A pencil that is singular at one arbitrary root is so at all, and QZ then gives noise.
        if np.linalg.cond(lag / (0.6 + 0.7j) + now + lead * (0.6 + 0.7j), 1) > 1e14:
            raise np.linalg.LinAlgError
        if states.sum() + jumps.sum() > _LARGEST_QZ:
            now = now + lead @ _large_rule(lag, now, lead)
        elif states.any() or jumps.any():
            now[:, states] += lead[:, jumps] @ self._jumps(lag, now, lead)
        response = np.linalg.inv(now)
        if not np.abs(response).max() < 1e14:
            raise np.linalg.LinAlgError
        self._response = units[:, None] * response * rows.T
        self.rule = -self._response @ self.lag

    def _jumps(self, lag: np.ndarray, now: np.ndarray, lead: np.ndarray) -> np.ndarray:
        """The led variables' rule [led, lagged], by Klein's method."""
        states, jumps = lag.any(0), lead.any(0)
        static, count, identity = ~states & ~jumps, int(states.sum()), np.eye(len(now))
        # The combinations of equations that hold no variable that is neither led nor lagged.
        dynamic = linalg.qr(now[:, static])[0][:, static.sum() :].T if static.any() else identity
        both = identity[states & jumps]
        ahead = np.block([
            [dynamic @ (now * ~jumps)[:, states], dynamic @ lead[:, jumps]],
            [both[:, states], 0 * both[:, jumps]],
        ])  # fmt: skip
        today = np.block([
            [-dynamic @ lag[:, states], -dynamic @ now[:, jumps]],
            [0 * both[:, states], both[:, jumps]],
        ])  # fmt: skip
        *_, tops, bottoms, _, vectors = linalg.ordqz(today, ahead, _is_stable)
        if (np.abs(tops) + np.abs(bottoms)).min() < 1e-11:
            raise np.linalg.LinAlgError
        _require_count(int(_is_stable(tops, bottoms).sum()) - count)
        if count and np.linalg.cond(vectors[:count, :count]) > 1e13:
            raise _Flawed(
                Flaw.RANK,
                "the model has no unique stable solution (the Blanchard-Kahn rank condition "
                "fails); check the timing of its variables",
            )
        return vectors[count:, :count] @ np.linalg.inv(vectors[:count, :count])

    def effect(self, row: int, expr: Expr) -> float:
        """How far `expr` moves when equation `row` is 1 and not 0, for one period."""
        _, now, lead, _ = np.split(self._slopes([expr])[0], len(self.index) * np.arange(1, 4))
        return float((now + lead @ self.rule) @ self._response[:, row])

    @cached_property
    def _draws(self) -> tuple[np.ndarray, np.ndarray]:
        """Deviations [3 periods, variables, paths], and the middle period's innovations."""
        draws = np.random.RandomState(0).randn(_PERIODS, len(self.system.shocks), _PATHS)
        states = np.flatnonzero(self.rule.any(0))
        rule, last = self.rule[:, states], [np.zeros((len(self.index), _PATHS))]
        for draw in draws:
            last = [*last[-2:], rule @ last[-1][states] + self.impact @ draw]
        return np.stack(last), draws[-2]

    @property
    def deviations(self) -> np.ndarray:
        """Each variable's standard deviation, roughly."""
        with np.errstate(all="ignore"):
            return np.sqrt(np.square(self._draws[0]).mean((0, 2)))

    def samples(self, positive: set[str]) -> Point:
        """Typical values of every symbol, where the `positive` variables move in logs."""
        moves, draws = self._draws
        drawn = dict(zip(self.system.innovations, draws, strict=True))

        def value(part: Expr) -> np.ndarray:
            if part in drawn:
                return drawn[part]
            rest, move = self.system.rest[part.name], moves[part.shift + 1, self.index[part.name]]
            return rest * np.exp(move / rest) if part.name in positive else rest + move

        return Point(value)

    def unit_root(self, among: list[str]) -> list[str]:
        """The lagged variables `among` these that a unit root moves."""
        names = [name for name in among if self.rule[:, self.index[name]].any()]
        if not names:
            return []
        columns = [self.index[name] for name in names]
        values, vectors = np.linalg.eig(self.rule[np.ix_(columns, columns)])
        units = np.array([max(abs(self.system.rest[name]), 1) for name in names])
        weights = np.abs(vectors[:, np.abs(values) > 1 - UNIT]).sum(1) / units
        return [n for n, w in zip(names, weights, strict=True) if w > 1e-6 * weights.max()]


def _require_count(surplus: int) -> None:
    if surplus:
        cause = "many stable solutions" if surplus > 0 else "no stable solution"
        raise _Flawed(
            Flaw.INDETERMINATE if surplus > 0 else Flaw.EXPLOSIVE,
            f"the model has {cause} (the Blanchard-Kahn count is off by {abs(surplus)}); check "
            "the timing of its variables and the parameters of its policy rules",
        )


def _large_rule(lag: np.ndarray, now: np.ndarray, lead: np.ndarray) -> np.ndarray:
    if (found := solvents(lag, now, lead)) is None:
        raise _Flawed(
            Flaw.RANK,
            "the model has no unique stable solution (its roots do not divide into stable and "
            "unstable ones); check the timing of its variables",
        )
    small, inverses = (np.linalg.eigvals(part) for part in found)
    _require_count(-int((~_is_stable(small, np.ones(1))).sum()))
    _require_count(int(_is_stable(np.ones(1), inverses).sum()))
    return found[0]


def _is_stable(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return np.abs(top) < (1 + UNIT) * np.abs(bottom)

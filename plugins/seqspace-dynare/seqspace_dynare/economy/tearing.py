"""Chooses the heads: few variables from which the equations give all the others outright.

A variable is computed from an equation with no lead, once the equation's other variables are known.
This is substitution, so the solutions stay the same. The equations left over are the residuals.

Few heads can make a state a small difference of large terms, or a debt that compounds, so that a
slight error in a head throws it far. A state with a formula far from linear can run away, which a
head cannot: it follows a stable rule plus a bounded correction. And a head may read a lag that the
economy's motion does not, as a discount factor reads last period's certainty equivalent. Each such
state is made a head itself. So is a difference that must stay positive and comes near zero, and an
expected variable that magnifies a head's error many times.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from seqspace_dynare.algebra.expressions import Expr, symbol, walk
from seqspace_dynare.algebra.numbers import Point
from seqspace_dynare.economy.first_order import FirstOrder
from seqspace_dynare.economy.pruning import formula_for
from seqspace_dynare.economy.signs import fragile, is_positive

# A formula may divide by what stays above this share of its steady state on typical paths.
_MARGIN = 0.25
# How many sets of heads are weighed, times the number of variables.
_EFFORT = 150_000
# A computed state may move by this many of its standard deviations for one of a head's, over up
# to 2⁸ periods.
_MOST_GAIN, _DOUBLINGS = 2.0, 8
# A Newton step may leave a tenth of an error unfitted. Whatever is expected must not magnify that
# into a new error as large as the old.
_MOST_GAIN_AHEAD = 10.0
# A state that bends by more than this can feed on itself, and carry a path away.
_MOST_BEND = 0.1
# Whatever else is expected may bend by this much before the linear rule is no start for it.
_MOST_BEND_AHEAD = 3.0
# No path goes this many standard deviations from the steady state.
_FAR = 8.0


@dataclass
class _Progress:
    """known: the equation that gives each variable, or None for a head.
    open: how many unknown variables each equation still holds."""

    known: dict[str, int | None]
    open: dict[int, int]


class Tearing:
    """heads; the others' formulas, and the rows that are their sources; the residuals' rows.

    `fewest` leaves states computed however much they magnify errors, as runs up to format 3 did.
    """

    def __init__(
        self, linear: FirstOrder, rows: list[int], names: list[str], positive: set[str],
        *, fewest: bool = False,
    ) -> None:  # fmt: skip
        self._linear, self._names, self._positive = linear, names, positive
        self._rest, self._samples = linear.system.at_rest(), linear.samples(positive)
        exprs = {row: linear.system.equations[row].expr for row in rows}
        self._exprs = {row: expr for row, expr in exprs.items() if not expr.lead}
        self._holds = {
            row: [p.name for p in walk([e]) if p.op == "symbol" and not p.shift and p.name in names]
            for row, e in self._exprs.items()
        }
        self._users = {n: [row for row, held in self._holds.items() if n in held] for n in names}
        self._formulas: dict[tuple[int, str], Expr | None] = {}
        self._sizes, self._effort = self._typical_sizes(), _EFFORT
        self._reserved: dict[str, int] = {}
        self._reserve()
        self.heads = self._improved(self._greedy())
        known = self._closure(self.heads).known
        if not fewest:
            states = {part.name for e in exprs.values() for part in e.symbols if part.shift < 0}
            known = self._conditioned(self.heads, states).known
            self.heads = [name for name, row in known.items() if row is None]
        self.sources = {name: row for name, row in known.items() if row is not None}
        self.formulas = {
            symbol(name): formula
            for name, row in self.sources.items()
            if (formula := self._formula(row, name))
        }
        self.residuals = sorted(set(rows) - set(known.values()))

    def _typical_sizes(self) -> np.ndarray:
        """Standard deviations, with a floor for what is still at first order."""
        system = self._linear.system
        levels = np.array([abs(system.rest[name]) or 1 for name in system.variables])
        relative = np.nan_to_num(self._linear.deviations / levels)
        typical = np.median(relative[relative > 1e-12]) if (relative > 1e-12).any() else 1
        return levels * np.maximum(relative, 0.01 * typical)

    def _reserve(self) -> None:
        """A constraint holds exactly only if a variable is computed from it."""
        for row, expr in self._exprs.items():
            if any(part.op in ("max", "min", "where") for part in walk([expr])):
                free = (n for n in self._holds[row] if n not in self._reserved)
                if name := next((n for n in free if self._formula(row, n)), None):
                    self._reserved[name] = row

    def _formula(self, row: int, name: str) -> Expr | None:
        if (row, name) not in self._formulas:
            self._formulas[row, name] = self._safe_formula(row, name)
        return self._formulas[row, name]

    def _safe_formula(self, row: int, name: str) -> Expr | None:
        moves = np.abs(self._linear.now[row]) * self._sizes
        if not moves[self._linear.index[name]] > 1e-9 * moves.max():
            return None
        if not (formula := formula_for(name, self._exprs[row], self._rest)):
            return None
        for part in set(fragile([formula])) - set(fragile([self._exprs[row]])):
            if not is_positive(part, self._positive):
                with np.errstate(all="ignore"):
                    if not np.min(self._samples(part) / self._rest(part)) > _MARGIN:
                        return None
        return formula

    def _closure(self, heads: list[str], start: _Progress | None = None) -> _Progress:
        """All that follows from `start` and these further heads."""
        self._effort -= len(self._names)
        counts = {row: len(held) for row, held in self._holds.items()}
        progress = (
            _Progress(dict(start.known), dict(start.open)) if start else _Progress({}, counts)
        )
        ready = [] if start else [row for row, count in counts.items() if count == 1]

        def learn(name: str, source: int | None) -> None:
            progress.known[name] = source
            for row in self._users[name]:
                progress.open[row] -= 1
                if progress.open[row] == 1:
                    ready.append(row)

        for head in heads:
            learn(head, None)
        for row in ready:
            for name in self._holds[row] if progress.open[row] == 1 else []:
                is_free = name not in progress.known and self._reserved.get(name, row) == row
                if is_free and self._formula(row, name):
                    learn(name, row)
        return progress

    def _candidates(self, progress: _Progress) -> list[str]:
        unknown = [name for name in self._names if name not in progress.known]
        return [name for name in unknown if name not in self._reserved] or unknown

    def _greedy(self) -> list[str]:
        heads, progress = [], self._closure([])
        while candidates := self._candidates(progress):
            # What no equation can give must be a head, and is taken first.
            forced = [n for n in candidates if not any(self._formula(r, n) for r in self._users[n])]
            tried = forced[:1] or candidates[: None if self._effort > 0 else 5]
            options = {name: self._closure([name], progress) for name in tried}
            heads.append(max(options, key=lambda name: len(options[name].known)))
            progress = options[heads[-1]]
        return heads

    def _gains(self, progress: _Progress, *, lasting: bool = False) -> np.ndarray:
        """[computed, heads]: the standard deviations that each moves by for one of a head's, at
        once or, if `lasting`, at the most while that error lasts."""
        linear = self._linear
        heads = [linear.index[name] for name, row in progress.known.items() if row is None]
        given = {linear.index[name]: row for name, row in progress.known.items() if row is not None}
        now, lag = (part[list(given.values())] * self._sizes for part in (linear.now, linear.lag))
        with np.errstate(all="ignore"):
            largest = np.abs(np.linalg.solve(now[:, list(given)], now[:, heads]))
            if lasting:
                motion, total = (
                    -np.linalg.solve(now[:, list(given)], part)
                    for part in (lag[:, list(given)], (now + lag)[:, heads])
                )
                for _ in range(_DOUBLINGS):
                    total, motion = total + motion @ total, motion @ motion
                    largest = np.fmax(largest, np.abs(total))
        return np.nan_to_num(largest, nan=np.inf)

    def _conditioned(self, heads: list[str], states: set[str]) -> _Progress:
        """Makes a head of each variable that is badly computed, and drops those that this frees."""
        index, sizes, exogenous = self._linear.index, self._sizes, self._closure([])
        reads = np.abs(self._linear.rule) * sizes > 1e-8 * sizes[:, None]
        moving = reads[self._linear.lag.any(0)].any(0)
        expected = {name for name, at in index.items() if self._linear.lead[:, at].any()}

        def closure(heads: list[str]) -> _Progress:
            return self._closure([head for head in heads if head not in exogenous.known], exogenous)

        def worst(progress: _Progress, watched: set[str]) -> str | None:
            """Of the `watched`, the one that magnifies errors most; or else one that is exposed."""
            computed = [name for name, row in progress.known.items() if row is not None]
            read = reads[[index[name] for name in progress.known if name not in computed]].any(0)
            gains = self._gains(progress, lasting=True).max(1, initial=0.0).clip(max=1e6)
            bends = self._bends(progress)
            bad = {
                name: round(gain, 3)
                for name, gain in zip(computed, gains, strict=True)
                if name not in exogenous.known and name not in self._reserved
                if (name in watched and gain > _MOST_GAIN)
                or (name in expected and gain > _MOST_GAIN_AHEAD)
                or (name in states and moving[index[name]] and bends(name) > _MOST_BEND)
                or (name in expected and bends(name) > _MOST_BEND_AHEAD)
                or (name in states and read[index[name]] and not moving[index[name]])
                or self._is_exposed(name, progress)
            }
            return max(bad, key=bad.__getitem__, default=None)

        if not worst(self._closure(heads), states):
            return self._closure(heads)
        while name := worst(closure(heads), states):
            heads = [*heads, name]
        for head in heads:
            without = closure(others := [name for name in heads if name != head])
            # A head that reads a needless lag goes, however it is then computed.
            watched = states | ({head} if moving[reads[index[head]]].all() else set())
            if len(without.known) == len(self._names) and not worst(without, watched):
                heads = others
        return closure(heads)

    def _bends(self, progress: _Progress) -> Callable[[str], float]:
        """How far a computed variable strays from its linear solution while the heads and the
        constraints keep to theirs, at the most and in its standard deviations."""

        def value(part: Expr) -> np.ndarray:
            row = (
                None if part.shift or part.name in self._reserved else progress.known.get(part.name)
            )
            return self._samples(part) if row is None else at(self._formula(row, part.name))

        def bend(name: str) -> float:
            with np.errstate(all="ignore"):
                gap = np.max(np.abs(at(symbol(name)) - self._samples(symbol(name))))
            return float(np.nan_to_num(gap, nan=np.inf) / self._sizes[self._linear.index[name]])

        at: Any = Point(value)
        return bend

    def _is_exposed(self, name: str, progress: _Progress) -> bool:
        """Whether a computed variable must be positive, and only accurate heads keep it so."""
        row, level = progress.known[name], self._linear.system.rest[name]
        near = name in self._positive and level < _FAR * self._sizes[self._linear.index[name]]
        formula = row is not None and near and self._formula(row, name)
        return bool(formula and not is_positive(formula, self._positive))

    def _cost(self, progress: _Progress) -> float:
        """One for each head, and more for one whose error would swamp what follows from it."""
        largest = self._gains(progress).max(0, initial=1.0)
        # Rounded, so that every machine makes the same choice.
        return round(float(len(largest) + 0.75 * np.log10(largest).sum()), 3)

    def _improved(self, heads: list[str]) -> list[str]:
        """Drops or swaps one head at a time, while that lowers the cost."""
        self._effort, cost, changed = _EFFORT, self._cost(self._closure(heads)), True
        while changed:
            changed = False
            for head in list(heads):
                others = [name for name in heads if name != head]
                without = self._closure(others)
                for swap in [[name] for name in self._candidates(without)] or [[]]:
                    if self._effort < 0:
                        return heads
                    if len(self._closure(swap, without).known) < len(self._names):
                        continue
                    if (trial := self._cost(self._closure(others + swap))) < cost - 0.01:
                        heads, cost, changed = others + swap, trial, True
        return heads

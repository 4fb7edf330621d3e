"""An economy's first-order solution, for a state of any size."""

import copy
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from seqspace.base.errors import InputError
from seqspace.contract.equations import Equations
from seqspace.contract.kinks import has_kinks
from seqspace.contract.mistakes import in_authors_terms
from seqspace.linear.independence import require_independent_conditions
from seqspace.linear.own_slopes import OwnSlopes
from seqspace.linear.reduction import needs_reducing, visible_directions
from seqspace.linear.slopes import Results, System
from seqspace.linear.stability import is_singular, miscount, saddle_path
from seqspace.linear.swaps import by_worth, payments
from seqspace.networks.functions import FunctionHead
from seqspace.networks.heads import Head

# QZ takes the cube of the outputs in time.
MOST_OUTPUTS = 800
# Directions of the heads that move the errors by less than this share are held at zero.
_FAINT, _UNSURE = 1e-3, 1e-2
# Differences leave slopes of up to this size where there are none.
_ROUNDING = 1e-8
_STIFFENINGS = (0.0, 1e-3, 3e-2, 1.0)


class FirstOrder(NamedTuple):
    """The linear solution, on a state x [reduced + carried] that is zero at rest.

    basis [seen, reduced] gives x from a large state's `Coordinates`; it is None for a small one.
    logged [reduced] marks the numbers that the rule reads in logs, away from the steady state.
    The heads' raw inputs are x[:reduced] @ rule, and x′ = x @ motion + surprises @ impact.
    The variables are levels + x @ loadings.
    An error e today asks for raw inputs to move by e @ gain, and a move d of tomorrow's raw inputs
    asks today's to move by d @ foresight. The length of d @ effect says how much a move matters.
    unsettled [heads] marks those that move the state mostly in ways that no condition sees.
    bent [count], which a model fills in, lists the numbers whose motion it takes as features.
    swaps: for unsettled heads, the arguments with which `by_worth` reads a state.
    own: the slopes S of an economy's `Choices`, under risk.
    """

    basis: Tensor | None
    logged: Tensor
    rule: Tensor
    motion: Tensor
    impact: Tensor
    levels: Tensor
    loadings: Tensor
    gain: Tensor
    foresight: Tensor
    effect: Tensor
    bent: Tensor | None = None
    unsettled: Tensor | None = None
    swaps: tuple[Tensor, Tensor, Tensor] | None = None
    own: Tensor | None = None

    def policy(self, moves: Tensor) -> Tensor:
        """The raw inputs [..., outputs] at `moves` [..., seen] of the state, read in levels."""
        state = moves if self.swaps is None else by_worth(moves, *self.swaps)
        return (state if self.basis is None else state @ self.basis) @ self.rule


class NoFirstOrder(Exception):
    """The economy has no useful linear rule, though it may have a global solution."""


def first_order(economy: Equations, heads: Mapping[str, Head]) -> FirstOrder:
    """Raises `NoFirstOrder`, or `InputError` if the roots rule out one stable global solution."""
    outputs = sum(head.size for head in heads.values())
    if outputs > MOST_OUTPUTS:
        raise NoFirstOrder(f"its heads have {outputs} outputs, and the limit is {MOST_OUTPUTS}")
    if not all(head.anchored for head in heads.values()):
        raise NoFirstOrder("its heads are not anchored at the steady state")
    with in_authors_terms(economy):
        if "_choices" not in economy._modules:
            return _Linearised(System(economy, heads)).solved()
        economy = copy.deepcopy(economy)
        system = System(economy, heads)
        linear = _Linearised(system).solved()
        # Under this S, the rule says nothing of a cell's own holdings, so it serves under any S.
        # No S changes the law of motion, but between perfect substitutes a slack one lets rounding
        # decide it. S is then stiffened until the motion is stable, and of the size that it had.
        riskless = OwnSlopes(system, linear.policy).without_risk()
        for least in _STIFFENINGS:
            economy._choices.adopt(economy, riskless, least)
            with suppress(NoFirstOrder, InputError):
                again = _Linearised(System(economy, heads)).solved()
                if again.motion.norm() < 2 * linear.motion.norm():
                    linear = again
                    break
        return linear._replace(own=OwnSlopes(system, linear.policy).under_risk())


class _Linearised:
    """Slopes have a row for each direction, so they act on row vectors."""

    def __init__(self, system: System) -> None:
        self.system, coordinates = system, system.coordinates
        self.today, self.tomorrow, self.news = (self._finite(system.slopes(i)) for i in (1, 2, 3))
        self.outputs, conditions = self.today.errors.shape
        effects = (self.today.errors, self.tomorrow.errors, self.today.ahead)
        if max(float(part.abs().max()) for part in effects if part.numel()) < _ROUNDING:
            raise NoFirstOrder("its heads have no effect at the steady state")
        square = conditions == self.outputs
        self.projection, self.held = self._as_they_are() if square else self._least_squares()
        carried = torch.eye(coordinates.size - coordinates.seen).to(system.centre)
        self.large = needs_reducing(system)
        if self.large:
            self.directions, self.visibility = visible_directions(system, self.projection)
        else:
            self.directions = torch.eye(coordinates.seen).to(carried)
            self.visibility = system.centre.new_ones(coordinates.seen)
        self.reduced = self.directions.shape[1]
        self.basis = torch.block_diag(self.directions, carried)
        self.state = self._finite(system.slopes(0, self.basis.T))
        if square and is_singular(*self._pencil()):
            if not self.large:
                require_independent_conditions(system)
            self.projection, self.held = self._least_squares()

    @staticmethod
    def _finite(slopes: Results) -> Results:
        if not (slopes.ahead.isfinite().all() and slopes.errors.isfinite().all()):
            raise NoFirstOrder("its equations have no finite slope at the steady state")
        return slopes

    def _as_they_are(self) -> tuple[Tensor, Tensor]:
        size = torch.cat([self.today.errors, self.tomorrow.errors, self.news.errors]).norm(dim=0)
        return (1 / torch.where(size > 1e-8, size, 1)).diag(), size.new_zeros(len(size), len(size))

    def _least_squares(self) -> tuple[Tensor, Tensor]:
        """One condition for each output. Those that no error sees are told to stay at zero."""
        weights = []
        for block in self.today.errors.split(self.system.blocks, 1):
            size = float(torch.linalg.matrix_norm(block, 2))
            # An aggregate condition can hold exactly, so it outweighs the cells of a grid.
            weight = (30 if block.shape[1] == 1 else 1) / size if size > 1e-8 else 0
            weights.append(block.new_full(block.shape[1:], weight))
        scale = torch.cat(weights)
        projection = scale[:, None] * torch.linalg.pinv(self.today.errors * scale, atol=_FAINT)
        return projection, torch.eye(self.outputs).to(scale) - self.today.errors @ projection

    def _pencil(self) -> tuple[np.ndarray, np.ndarray]:
        """The system in columns, as `saddle_path` takes it."""
        count, seen = self.reduced, self.basis[:, : self.reduced]

        def column(slopes: Results, sign: int, held: Tensor | int = 0) -> Tensor:
            errors = slopes.errors @ self.projection + held
            return torch.cat([sign * slopes.ahead @ seen, -sign * errors], 1)

        today = torch.cat([column(self.state, 1)[:count], column(self.today, 1, self.held)])
        identity = torch.eye(count, count + self.outputs).to(today)
        return today.T.numpy(), torch.cat([identity, column(self.tomorrow, -1)]).T.numpy()

    def _rule(self) -> Tensor:
        system, pencil = self.system, self._pencil()
        if is_singular(*pencil):
            raise NoFirstOrder("its linear equations leave something undetermined")
        rule, stable = saddle_path(*pencil, self.reduced, 1e-4 if self.large else 1e-6)
        # A unit root that the state has no room for leaves a constant free, as at a Taylor
        # coefficient of 1.
        if stable[1] > self.reduced and not self.large and not self.held.any():
            stable = (stable[1], stable[1])
        elif rule is not None:
            return torch.as_tensor(rule.T.copy())
        hidden = 0 if self.large else sum(system.coordinates.chains.values())
        problem = miscount(stable, self.reduced, hidden)
        # The roots mean little at a point that is only near the steady state. And a constraint
        # that binds there may go slack nearby, and so bring back a state that seems to explode.
        at_rest = (system.rest.errors @ self.projection).abs().max() < 1e-6
        rescued = stable[1] < self.reduced and not self.large and has_kinks(system.economy)
        if problem and at_rest and not rescued:
            raise InputError(problem)
        raise NoFirstOrder(problem or "its stable roots do not determine its heads")

    @torch.no_grad()
    def _logged(self, rule: Tensor) -> Tensor:
        """A rule for log K′ in the level of K bends upwards, and a persistent K then escapes. So
        each positive number is read in logs if that leaves its own law of motion straighter."""
        system, count = self.system, self.reduced
        level = (system.centre / system.unit)[:count]
        positive = (level > 1e-3) & (
            torch.arange(count) < count - sum(system.coordinates.chains.values())
        )
        # A portfolio swaps one holding for another, which only a rule in levels sees as no change.
        if self.large or self._unsettled().any() or "_choices" in system.economy._modules:
            return torch.zeros_like(positive)
        axes = torch.eye(count, len(rule)).to(rule)
        moves = 1e-3 * torch.cat([axes, -axes]) * level.repeat(2)[:, None]

        def bend(state: Tensor, read: Callable[[Tensor], Tensor]) -> Tensor:
            _, _, *still = system.still(len(moves))
            ahead = system(state, moves @ rule, *still).ahead - system.rest.ahead
            return sum(read(half.diagonal()) for half in ahead.chunk(2)).abs()  # type: ignore[union-attr]

        in_levels = bend(moves, lambda own: own)
        in_logs = bend(
            moves.abs() * (moves.sign() * 1e-3).expm1() / 1e-3,
            lambda own: level * (own / level).log1p(),
        )
        return positive & (in_logs < 0.5 * in_levels - 1e-11)

    def solved(self) -> FirstOrder:
        system, basis, today, tomorrow = self.system, self.basis, self.today, self.tomorrow
        seen_rule = self._rule()
        size = basis.shape[1]
        rule = torch.cat([seen_rule, seen_rule.new_zeros(size - self.reduced, self.outputs)])
        # Settling lets tomorrow's policy move tomorrow's state.
        loop = torch.linalg.inv(torch.eye(size).to(rule) - rule @ tomorrow.ahead @ basis)
        motion = (self.state.ahead + rule @ today.ahead) @ basis @ loop
        loadings = (
            self.state.variables + rule @ today.variables + motion @ rule @ tomorrow.variables
        )

        reach = today.errors + today.ahead @ basis @ loop @ rule @ tomorrow.errors
        gain = -self.projection @ torch.linalg.pinv(reach @ self.projection + self.held, rtol=1e-13)
        effect, steadying = self._effect()
        gain = gain @ steadying
        # The most visible directions of a large state get the largest numbers.
        stretch = torch.cat([self.visibility, rule.new_ones(size - self.reduced)])
        unit, unsettled = system.output_unit, self._unsettled()
        return FirstOrder(
            basis=self.directions * self.visibility if self.large else None,
            logged=self._logged(rule),
            rule=seen_rule / self.visibility[:, None] * unit,
            motion=motion / stretch[:, None] * stretch,
            impact=self.news.ahead @ basis * stretch,
            levels=system.rest.variables[0],
            loadings=(loadings / stretch[:, None]).nan_to_num(0, 0, 0),
            gain=gain * unit,
            foresight=tomorrow.errors @ gain / unit[:, None] * unit,
            effect=effect / unit[:, None],
            unsettled=unsettled,
            swaps=self._swaps(seen_rule, gain) if unsettled.any() and not self.large else None,
        )

    def _unsettled(self) -> Tensor:
        sizes = [head.size for head in self.system.heads.values()]
        whole, unseen = (
            torch.stack([part.norm() for part in moves.split(sizes)])
            for moves in (self.today.ahead, self.held @ self.today.ahead)
        )
        return unseen > (0.5 * whole).clamp_min(_FAINT * whole.max())

    def _swaps(self, rule: Tensor, gain: Tensor) -> tuple[Tensor, Tensor, Tensor] | None:
        """Those moves of the state by held heads that the `rule` does not answer."""
        _, sizes, moves = torch.linalg.svd(self.held @ self.today.ahead[:, : self.reduced])
        moves = moves[: int((sizes > _FAINT * sizes[0]).sum())]
        squares, mixes = torch.linalg.eigh(moves @ rule @ rule.T @ moves.T)
        swaps = mixes[:, squares < (_FAINT * rule.norm()) ** 2].T @ moves
        return (swaps, *payments(self.system, swaps, rule, gain)) if len(swaps) else None

    def _effect(self) -> tuple[Tensor, Tensor]:
        """How much each direction of a head's outputs moves the errors, relative to the strongest,
        and a matrix that shortens steps in faint directions, where these slopes are least sure."""
        effects, steadying = [], []
        sizes = [head.size for head in self.system.heads.values()]
        for head, slopes in zip(
            self.system.heads.values(), self.today.errors.split(sizes), strict=True
        ):
            squares, directions = torch.linalg.eigh(slopes @ slopes.T)
            squares = (squares / squares[-1]).nan_to_num(1.0).clamp_min(0)
            if self.today.errors.shape[1] == self.outputs and not isinstance(head, FunctionHead):
                squares = torch.ones_like(squares)
            effects.append(directions * squares.sqrt() @ directions.T)
            kept = squares / (squares + _UNSURE**2) * (1 + _UNSURE**2)
            steadying.append(directions * kept @ directions.T)
        return torch.block_diag(*effects), torch.block_diag(*steadying)

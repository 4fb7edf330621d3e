"""The steady state of an economy that has unknowns and targets, households or expectations.

Households solve their own problem at each trial of the aggregates, and give no gradient. So the
unknowns here are few, and their slopes come from differences.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import torch
from torch import Tensor

from seqspace.base.errors import InputError, unknown_name
from seqspace.base.notices import notify
from seqspace.base.values import Values
from seqspace.contract.choices import head_of
from seqspace.contract.equations import Equations
from seqspace.contract.evaluation import (
    as_residuals,
    bound_heads,
    next_state,
    repeated,
    this_period,
)
from seqspace.contract.future import Future
from seqspace.contract.learning import learnt, recentred
from seqspace.contract.mistakes import in_authors_terms
from seqspace.contract.parts import parts_of
from seqspace.contract.pieces import SteadyState
from seqspace.contract.riskless import Outcome, Riskless, join, split
from seqspace.contract.scales import AT_REST, own_scales
from seqspace.contract.shapes import check_shapes
from seqspace.contract.steady import Steady
from seqspace.numerics.systems import solve_system

# An unknown that moves the conditions by less than this share of its own move is not fixed.
_STEP, _FLAT = 1e-6, 1e-5
# The logits at which a search within a range may start.
_STARTS = (0.0, 2.5, 5.0, -2.5)
_PREDICTING = ("_expectations", "_choices")


def with_expectations(economy: Equations, guess: SteadyState) -> SteadyState:
    """`guess` with a value for each expectation that the economy's period asks for."""
    economy._steady = Steady(_started(guess))
    try:
        state, policy = (
            repeated(values, (1,)).map(torch.clone)
            for values in (economy.steady.state, economy.steady.policy)
        )
        # Each kind makes itself known on its first use. Any other failure is met again, and named.
        for kind in _PREDICTING:
            if kind not in economy._modules:
                with suppress(Exception):
                    economy.period(state, policy)
        found: dict[str, Tensor | float] = {}
        with in_authors_terms(economy, "period"):
            if "_expectations" in economy._modules:
                found |= {n: a.guess for n, a in economy._expectations.asked(economy).items()}
            if "_choices" in economy._modules:
                usual = economy._choices.problem(economy).guess
                found |= {head_of(name): value for name, value in usual.items()}
        return replace(guess, policy=found | dict(guess.policy)) if found else guess
    finally:
        del economy._steady


@torch.no_grad()
def meet_targets(economy: Equations, guess: SteadyState) -> SteadyState:
    """The point where the state repeats itself, the residuals vanish and the targets are met."""
    if len(guess.unknowns) != len(guess.targets):
        raise InputError(
            f"the steady state has {len(guess.unknowns)} unknowns and {len(guess.targets)} "
            "targets; give one target for each unknown"
        )
    economy._steady = Steady(_started(guess))
    try:
        with in_authors_terms(economy):
            return _Search(economy, guess).run()
    finally:
        del economy._steady
        for part in parts_of(economy):
            part._forget()


def _started(guess: SteadyState) -> SteadyState:
    """With each range replaced by its middle."""
    if not isinstance(guess, SteadyState):
        return guess
    middles = {name: sum(ends) / 2 for name, ends in _ranges(guess).items()}
    return replace(guess, unknowns={**guess.unknowns, **middles}, targets={})


def _ranges(guess: SteadyState) -> dict[str, tuple[float, float]]:
    ranges = {n: v for n, v in guess.unknowns.items() if isinstance(v, tuple | list)}
    for name, ends in ranges.items():
        if len(ends) != 2 or not -np.inf < ends[0] < ends[1] < np.inf:
            raise InputError(
                f"the unknown {name} needs a first guess or a finite range (low, high), not {ends}"
            )
    return ranges


class _Search:
    """A point is the flat state, the heads' raw inputs, and the unknowns (logits, in a range)."""

    def __init__(self, economy: Equations, guess: SteadyState) -> None:
        self.economy, self.guess, self.ranges = economy, guess, _ranges(guess)
        with in_authors_terms(economy, "heads"):
            heads = bound_heads(economy) if economy.heads() or guess.policy else {}
        check_shapes(economy)
        self.system, self.like = Riskless(economy, heads), economy.steady.state
        self.first = economy.steady.unknowns

    def start(self, logit: float) -> np.ndarray:
        unknowns = [
            value.new_full((1,), logit) if name in self.ranges else value.flatten()
            for name, value in self.first.items()
        ]
        return torch.cat([self.system.state, self.system.raw, *unknowns]).numpy()

    def run(self) -> SteadyState:
        self.require_a_sound_start()
        starts = [self.start(logit) for logit in _STARTS[: None if self.ranges else 1]]
        if chooses := "_choices" in self.economy._modules:
            starts = [learnt(self, starts[0])]
        guessed = len(self.system.state) + len(self.system.raw)
        point = solve_system(self.flat_gaps, starts, enough=AT_REST, trusted=guessed)
        scale = own_scales(self.flat_gaps, point)
        if self.miss(point, scale) >= AT_REST and (scale != 1).any():
            rescaled = partial(self.flat_gaps, scale=scale)
            point = solve_system(rescaled, [*starts, point], enough=AT_REST, trusted=guessed)
            scale = own_scales(self.flat_gaps, point)
        point = recentred(self, point) if chooses else point
        found = self.miss(point, scale) < AT_REST
        loose = self.loose_unknowns(point, scale) if found and self.first else []
        sizes = {name: float(gap.abs().max()) for name, gap in self.gaps(point).items()}
        for part in parts_of(self.economy):
            if complaint := part._complaint(found=found):
                raise InputError(complaint)
        if not found:
            raise InputError(self.failure(sizes))
        steady = self.economy.steady
        if loose:
            notify(
                f"the targets do not pin down {' and '.join(loose)}: other values than "
                f"{_spelt({name: steady.unknowns[name] for name in loose})} also give "
                f"{_spelt(self.guess.targets)}; choose a target that moves with each unknown"
            )
        state, policy = dict(steady.state), dict(steady.policy)
        for own_state, own_policy in (part._rest() for part in parts_of(self.economy)):
            state, policy = state | own_state, policy | own_policy
        solved = replace(
            self.guess, state=state, policy=policy, unknowns=steady.unknowns, targets={}
        )
        return replace(solved, extra=dict(steady.extra)) if chooses else solved

    def miss(self, point: np.ndarray, scale: np.ndarray) -> float:
        return float(np.abs(join(self.gaps(point)).numpy() / scale).max())

    def loose_unknowns(self, point: np.ndarray, scale: np.ndarray) -> list[str]:
        """Those that can move, one way at least, while the rest keeps every condition true."""
        here, steps = join(self.gaps(point)).numpy() / scale, _STEP * np.abs(point).clip(1)

        def slopes(index: int, sign: int) -> np.ndarray | None:
            moved = self.flat_gaps(point + sign * steps * (np.arange(len(point)) == index), scale)
            return None if moved is None or np.isnan(moved).any() else (moved - here) / _STEP

        up, loose = [slopes(index, 1) for index in range(len(point))], dict[str, None]()
        names = [name for name, value in self.first.items() for _ in range(value.numel())]
        for index, name in enumerate(names, len(point) - len(names)):
            others = [own for at, own in enumerate(up) if at != index and own is not None]
            rest = np.column_stack([0 * here, *others])
            for own in (own for own in (up[index], slopes(index, -1)) if own is not None):
                left = own - rest @ np.linalg.lstsq(rest, own, rcond=_FLAT / 10)[0]
                loose |= {name: None} if np.abs(left).max() < _FLAT else {}
        return list(loose)

    def require_a_sound_start(self) -> None:
        gaps = self.gaps(self.start(0))
        for name, gap in gaps.items():
            if not gap.isfinite().all():
                raise InputError(
                    f"{name} is not finite at guess(); look for a negative consumption or a "
                    "division by zero there, and give a feasible guess"
                )
        outputs, heads = len(self.system.raw), len(self.system.heads)
        given = sum(gap.numel() for name, gap in gaps.items() if name.startswith("residual"))
        # A layer that clears a market may leave a head with many outputs one to spare.
        if given < heads:
            raise InputError(
                f"heads() and the expectations have {outputs} outputs but only {given} conditions; "
                "add the missing one to residuals(), or compute that head in period()"
            )

    def gaps(self, point: np.ndarray) -> dict[str, Tensor]:
        """What must vanish. It leaves the economy's steady state at `point`, and `now` too."""
        system, steady = self.system, self.economy.steady
        sizes = [len(system.state), len(system.raw), *(v.numel() for v in self.first.values())]
        flat, raw, *free = torch.tensor(point).split(sizes)
        state, policy = split(flat, self.like), system.policy(raw) if len(raw) else Values()
        unknowns = {}
        for (name, first), value in zip(self.first.items(), free, strict=True):
            if name in self.ranges:
                low, high = self.ranges[name]
                value = low + (high - low) * value.sigmoid()
            unknowns[name] = value.view(1, *first.shape)
        for group, values in (("state", state), ("policy", policy), ("unknowns", unknowns)):
            for name, value in values.items():
                steady._buffers[f"{group}:{name}"] = value[0]
        outcome = self.outcome(state, policy)
        self.now = outcome.now
        gaps = {
            f"the change in {name}": (outcome.ahead[name] - value) / self.like[name].abs().clamp(1)
            for name, value in state.items()
        }
        gaps |= {f"residual {name!r}": error for name, error in outcome.errors.items()}
        return gaps | self.misses(outcome.now)

    def outcome(self, state: Values, policy: Values) -> Outcome:
        """Tomorrow is taken to be today, as it is at the answer, so households solve only once."""
        economy, today = self.economy, this_period(self.economy, state, policy)
        future = Future(lambda: (today.map(lambda value: value[None]), torch.ones(1, 1).double()))
        now = Values(today | dict(economy.settle(today, future)))
        ahead = next_state(economy, now, split(self.system.shock, self.system.resting), (1,))
        return Outcome(now, as_residuals(economy.residuals(now, future)), ahead)

    def misses(self, now: Values) -> dict[str, Tensor]:
        if not self.guess.targets:
            return {}
        values, misses = {**now, **self.economy.variables(now)}, {}
        for name, target in self.guess.targets.items():
            if name not in values:
                raise unknown_name("variable in the steady state's targets", name, values)
            goal = torch.as_tensor(target, dtype=torch.float64)
            misses[f"the target for {name}"] = (values[name] - goal) / goal.abs().clamp_min(1)
        return misses

    def flat_gaps(self, point: np.ndarray, scale: np.ndarray | float = 1.0) -> np.ndarray | None:
        try:
            return join(self.gaps(point)).numpy() / scale
        except InputError:
            return None  # Households have no stationary solution at these prices.

    def failure(self, sizes: Mapping[str, float]) -> str:
        if not self.guess.targets:
            worst = max(sizes, key=lambda name: sizes[name])
            return (
                f"found no steady state: {worst} stays at {sizes[worst]:.2g}; check that this "
                "calibration has one, or improve guess()"
            )
        return (
            f"found no {' and '.join(self.first)} at which the steady state has "
            f"{_spelt(self.guess.targets)}: the search ended at "
            f"{_spelt(self.economy.steady.unknowns)}, off by {max(sizes.values()):.2g}; change "
            "the target in the calibration, or the unknowns' start or range in guess()"
        )


def _spelt(values: Mapping[str, Tensor | float]) -> str:
    def number(value: Tensor | float) -> str:
        return ", ".join(f"{x:.5g}" for x in torch.as_tensor(value).flatten().tolist())

    return " and ".join(f"{name} = {number(value)}" for name, value in values.items())

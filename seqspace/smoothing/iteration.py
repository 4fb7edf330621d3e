"""Moves a guess of every state and shock until the smoother of its own slopes leaves it there."""

from typing import NamedTuple

import numpy as np
from torch import Tensor

from seqspace.smoothing.censoring import Factor
from seqspace.smoothing.kalman import Cell, Singular, Smoothed, System, smoothed
from seqspace.smoothing.observations import Observations
from seqspace.smoothing.space import Slopes, Space

# The guess has converged when no shock wants to move by the first, and the data and the
# transitions are met to the second. Both are in standard deviations.
STEP, MISFIT = 1e-3, 2e-8
_MOST_ROUNDS, _HALVINGS = 60, 6
# A full step from the steady state overshoots into the tails, where there are false optima.
_GENTLE_ROUNDS, _GENTLE = 3, 0.5
# Steps are halved when one takes back more than this share of the last, and otherwise grow again.
_TAKEN_BACK, _GROWTH, _SHORTEST = 0.5, 1.5, 0.1
# Slopes say little about a shock that is this many standard deviations further.
_LONGEST_MOVE = 4.0
# Slopes jump at the kinks of a grid, and so keep a guess from settling. They are held once steps
# are this short and have stopped halving.
_SHORT = 1e-2
# While steps are longer, a large state is simulated in stretches of so many dates.
_STRETCH = 16
# Neighbouring dates at a bound all answer the same news, so their factors move only so far.
_FACTOR_SHARE = 0.6


class Estimate(NamedTuple):
    """states [dates, size] and shocks [dates − 1, shocks], with their slopes and their smoother.

    moving [dates − 1]: how far each date is from converged; it has where this is 1 or less.
    """

    states: Tensor
    shocks: Tensor
    slopes: Slopes
    smoothed: Smoothed
    moving: np.ndarray
    rounds: int


class _Move(NamedTuple):
    """length: the share of the step to take. held: keep the slopes. rough: the step is long."""

    length: float
    held: bool
    rough: bool


@np.errstate(all="ignore")  # What is not finite is found by looking at it.
def estimate(space: Space, seen: Observations) -> tuple[Estimate, bool]:
    """The best guess, and whether it has converged. Raises `Singular` for no likelihood."""
    shocks = space.mean.new_zeros(len(seen.values) - 1, len(space.model.process.gaussian))
    states = space.mean.expand(len(seen.values), -1)
    best = guess = _surveyed(space, seen, states, shocks, {}, 0, None)
    length, held, last = _GENTLE, False, np.zeros(shocks.shape)
    for rounds in range(1, _MOST_ROUNDS):
        step = guess.smoothed.shocks - guess.shocks.cpu().numpy()
        size = np.abs(step).max()
        if rounds == _GENTLE_ROUNDS + 1:
            length = 1.0
        elif rounds > _GENTLE_ROUNDS:
            stuck = held or size > _TAKEN_BACK * np.abs(last).max()
            held = stuck and size < _SHORT and not space.whole
            turned = not held and -(step * last).sum() > _TAKEN_BACK * np.square(last).sum()
            length = max(length / 2, _SHORTEST) if turned else min(_GROWTH * length, 1)
        move, last = _Move(min(length, _LONGEST_MOVE / (size + 1e-300)), held, size > _SHORT), step
        for _ in range(_HALVINGS):
            if moved := _moved(space, seen, guess, move, rounds):
                break
            move = move._replace(length=move.length / 2)
        if moved is None:
            break
        guess = moved
        if not best.rounds or guess.moving.max() < best.moving.max():
            best = guess
        if guess.moving.max() <= 1 and (space.whole or not move.rough):
            return guess, True
    return best, False


def _moved(
    space: Space, seen: Observations, guess: Estimate, move: _Move, rounds: int
) -> Estimate | None:
    """None if the step leads where the solution is not finite, or does not move the series."""
    found, like = guess.smoothed, guess.shocks
    shocks = like.lerp(like.new_tensor(found.shocks), move.length)
    states = guess.states + move.length * like.new_tensor(found.states) @ space.directions
    if not space.whole:
        # The directions only steer. The path is one of the whole state, and in the end unbroken.
        states = space.simulated(states, shocks, _STRETCH if move.rough else len(states))
    factors = {
        cell: factor.towards(found.matched[cell], _FACTOR_SHARE)
        for cell, factor in found.factors.items()
        if rounds > _GENTLE_ROUNDS
    }
    try:
        held = guess.slopes if move.held else None
        moved = _surveyed(space, seen, states, shocks, factors, rounds, held)
    except (Singular, OverflowError):
        return None
    return moved if np.isfinite(moved.moving).all() else None


def _surveyed(
    space: Space, seen: Observations, states: Tensor, shocks: Tensor, factors: dict[Cell, Factor],
    rounds: int, held: Slopes | None,
) -> Estimate:  # fmt: skip
    slopes, own = space.slopes(states, shocks, seen, held), shocks.cpu().numpy()
    gaps = seen.values - slopes.predicted
    # A prediction that is not finite must not pass for a cell that is not observed.
    gaps[np.isnan(gaps) & ~np.isnan(seen.values)] = np.inf
    system = System(
        ((space.mean - states[0]) @ space.reading).cpu().numpy(), space.covariance,
        slopes.defect - np.einsum("tnk,tk->tn", slopes.impact, own), slopes.motion, slopes.impact,
        slopes.loadings, gaps, seen.noise, seen.censored,
    )  # fmt: skip
    found = smoothed(system, factors)
    deviation = np.sqrt((slopes.loadings @ space.covariance * slopes.loadings).sum(2))[1:]
    exact = ~np.isnan(seen.values) & ~seen.censored & (seen.noise == 0)
    missed = np.where(seen.censored, (-gaps).clip(0), np.where(exact, np.abs(gaps), 0))[1:]
    broken = np.abs(np.einsum("tjn,tn->tj", slopes.loadings[1:], slopes.defect))
    misfit = ((missed + broken) / (deviation + np.sqrt(seen.noise) + 1e-300)).max(1)
    moving = np.maximum(np.abs(found.shocks - own).max(1) / STEP, misfit / MISFIT)
    return Estimate(states, shocks, slopes, found, moving, rounds)

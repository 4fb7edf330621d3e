"""What follows each step: how much damping, which states, and whether to stop."""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from seqspace.newton import settings
from seqspace.newton.step import Taken


class Outcome(Enum):
    IMPROVED = auto()  # The best policy so far. Keep it, and take the step.
    GOING_ON = auto()
    LOST = auto()  # Go back to the best policy, and start the paths again.
    SOLVED = auto()  # Take this last step.
    STALLED = auto()  # End with the best policy.


@dataclass(frozen=True)
class Course:
    """Holds only numbers, so that checkpoints load without pickle.

    age: the steps taken on the present sample. Only at 0 does the sample judge the policy fairly.
    error, misfit: the latest. best: the least fair error.
    stalls: the fresh samples since the error fell well below the `milestone`, or the damping well
    below the `gentlest` so far.
    enough: an error that ends training however little it has cost, as after a warm start.
    averaged: the steps that were mostly the noise of a sample that can grow no further.
    restored: the last step went back to the best policy.
    """

    damping: float
    gentlest: float = math.inf
    steps: int = 0
    age: int = 0
    effort: float = 0.0
    error: float = math.inf
    misfit: float = math.inf
    best: float = math.inf
    milestone: float = math.inf
    stalls: int = 0
    enough: float = 0.0
    averaged: int = 0
    restored: bool = False

    @property
    def near(self) -> bool:
        return self.error < settings.NEAR

    @property
    def length(self) -> float:
        """Once the error stops falling it is mostly sampling noise, which half steps average."""
        if self.averaged:
            return 1 / self.averaged
        return 0.5 if self.near and self.stalls >= 2 else 1.0

    @property
    def patience(self) -> float:
        errors, samples = zip(*settings.PATIENCE, strict=True)
        return float(np.interp(math.log(self.best + 1e-300), np.log(errors), samples))

    def goal(self, tolerance: float | None, *, on_grid: bool) -> float:
        efforts, goals = np.log(settings.EFFORTS), np.log(settings.GOALS)
        usual = math.exp(np.interp(math.log(self.effort + 1e-9), efforts, goals))
        return tolerance or max(usual, settings.ON_A_GRID * on_grid, self.enough)

    def confirmed(self, goal: float) -> float:
        """A distribution answers a step late, so the error swings, and may dip by chance. A goal
        that has been eased for its cost therefore counts only if the last error met it too."""
        return goal if self.error <= goal else max(settings.ON_A_GRID, self.enough)


def judged(
    course: Course, error: float, misfit: float, goal: float, *, full: bool = False
) -> tuple[Course, Outcome]:
    """After a survey that found this `error`, which is infinite if it failed. `full`: a sample
    that grows has reached its size."""
    before, course = course, replace(course, steps=course.steps + 1, error=error, misfit=misfit)
    if course.age and math.isfinite(error):
        return course, Outcome.GOING_ON
    if course.restored and math.isfinite(error) and error > settings.SOUND:
        # Longer paths have shown that the best policy's sample flattered it.
        before = course = replace(course, best=math.inf)
    course = replace(course, restored=False, best=min(error, course.best), stalls=course.stalls + 1)
    if error < settings.GAIN * course.milestone:
        course = replace(course, milestone=error, stalls=0)
    if settings.SLIGHT_DAMPING < course.damping < settings.GAIN * course.gentlest:
        course = replace(course, gentlest=course.damping, stalls=0)
    if full and course.near and (course.stalls or error < settings.NOISE * misfit):
        course = replace(course, averaged=course.averaged + 1)
    if error <= goal or course.averaged >= settings.AVERAGED:
        return course, Outcome.SOLVED
    spent = course.steps >= settings.MOST_STEPS or course.damping > settings.MOST_DAMPING
    if spent or course.stalls >= course.patience:
        return course, Outcome.STALLED
    if math.isinf(error) or error > settings.SOUND > settings.NEAR > course.best:
        damping = max(settings.DAMPING_FACTOR * course.damping, settings.SLIGHT_DAMPING)
        course = replace(course, damping=damping, age=0, error=course.best, restored=True)
        return course, Outcome.STALLED if before.restored else Outcome.LOST
    return course, Outcome.IMPROVED if error < before.best else Outcome.GOING_ON


def moved(course: Course, taken: Taken, *, may_freeze: bool, least: float = 0.0) -> Course:
    """After a step. The sample stays while Newton's method still has far to go on it. The
    damping stays above the `least`."""
    factor = min(max(taken.miss / settings.AIMED_MISS, 1 / settings.DAMPING_FACTOR), 1)
    unfinished = (
        taken.miss * taken.size > settings.NEAR and taken.damping <= settings.SLIGHT_DAMPING
    )
    stays = may_freeze and unfinished and course.age + 1 < settings.MOST_STEPS_ON_A_SAMPLE
    return replace(course, damping=max(taken.damping * factor, least), age=(course.age + 1) * stays)

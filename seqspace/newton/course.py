"""What to do after each Newton step: go on, fall back, or stop."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from torch import Tensor

from seqspace.networks.series import Series
from seqspace.newton.step import Step, Survey

# The error that is good enough after so much effort, which is about seconds on one core.
_EFFORTS, _ERRORS = (1.5, 4.0, 10.0, 30.0, 100.0), (1e-7, 1e-5, 1e-4, 1e-3, 1e-2)
# An error that is good enough to start from at larger shocks, and one that is no solution at all.
_STEPPING_STONE, _UNSOLVED, _UNSOLVED_IF_CRAMPED = 0.01, 0.05, 0.3
# A grid and its splines leave errors of about this size, whatever the series does.
_ON_A_GRID = 1.5e-3
# Below this error, a step that gains nothing has met the sample's noise.
_PRECISE = 1e-4
# A path that escapes counts as an error of this size, however well the others' conditions hold.
_LOST_PATH, _MANY_LOST = 10.0, 0.01
_MOST_STEPS = 200
_CAREFUL_STEPS, _MOST_SETBACKS = 25, 5
_SMALLEST_RISE, _LARGEST_RISE = 0.06, 0.25


@dataclass
class Course:
    """Holds only tensors and primitives, so that checkpoints load without pickle.

    Training first aims straight at the true shocks. After a setback it goes back to the last
    solution that it had, and tries smaller shocks, or else steps of time iteration.

    risk: the share of the shocks' size being tried. solved_risk: the largest share solved.
    cramped: most of the best error is beyond what the features can express.
    rough: the economy has kinks, or polynomials alone have stopped gaining.
    unguided: it has kinks or no linear rule, so time iteration is the surer way back.
    stalls: the steps since the error last fell well below the `milestone`, and became the next.
    careful: the steps of time iteration still to take. tremble: the noise in their paths' policy.
    fresh: the paths belong to a policy that has been given up, and must start again.
    """

    risk: float = 1.0
    solved_risk: float = 0.0
    solved: dict[str, Tensor] = field(default_factory=dict)
    best: dict[str, Tensor] = field(default_factory=dict)
    best_error: float = math.inf
    last_error: float = math.inf
    cramped: bool = False
    rough: bool = False
    stalls: int = 0
    milestone: float = math.inf
    steps: int = 0
    setbacks: int = 0
    careful: int = 0
    unguided: bool = False
    tremble: Tensor | None = None
    effort: float = 0.0
    fresh: bool = True
    ended: bool = False

    def to_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    @property
    def failed(self) -> bool:
        return self.ended and self.solved_risk < 1

    def goal(self, tolerance: float | None, *, on_grid: bool) -> float:
        if self.risk < 1:
            return _STEPPING_STONE
        usual = np.interp(math.log(self.effort + 1e-9), np.log(_EFFORTS), np.log(_ERRORS))
        return tolerance or max(math.exp(usual), _ON_A_GRID * on_grid)

    def enough(self, goal: float) -> float:
        """The misfit that calls for no more features. A persistent economy magnifies it a hundred
        times, so a smooth one needs far less than the loose goal at smaller shocks suggests."""
        return goal / (300 if self.risk < 1 and not self.unguided else 3)

    def follow(
        self, series: Series, step: Step, survey: Survey, goal: float, lost: float = 0.0
    ) -> float:
        """Act on a survey of the present policy, which has `lost` this share of the paths. Returns
        the length of the step that was taken."""
        error, previous, self.fresh = survey.error + _LOST_PATH * lost, self.last_error, False
        self.steps, self.last_error = self.steps + 1, error
        gained = error < 0.7 * self.milestone or self.careful
        self.stalls, self.milestone = (0, error) if gained else (self.stalls + 1, self.milestone)
        # Hinges help only where it is the features that hold the error up.
        held_up = error > 0.5 * previous and survey.misfit > 0.05 * error
        self.rough |= held_up and _PRECISE < error < _UNSOLVED
        if error < self.best_error or (self.careful and math.isfinite(error)):
            self.best, self.best_error = series.snapshot(), error
            self.cramped = survey.misfit > 0.5 * error and not self.careful
        unsolved = self.best_error > (_UNSOLVED_IF_CRAMPED if self.cramped else _UNSOLVED)
        # A small error on paths that are about to escape is no solution.
        unsolved |= lost >= _MANY_LOST and self.best_error > _STEPPING_STONE and not self.unguided
        patience = 4 if self.best_error > _PRECISE and lost < _MANY_LOST else 2
        spent = self.stalls >= patience or self.steps >= _MOST_STEPS
        if not math.isfinite(error) or (spent and unsolved) or error > 20 * self.best_error + 0.1:
            if unsolved:
                self._fall_back(series)
            else:
                series.load_state_dict(self.best)
                self.fresh = True
                if spent:
                    self._arrive(series)
            return 0.0
        if spent:
            if error > 1.5 * self.best_error:
                series.load_state_dict(self.best)
            self._arrive(series)
            return 0.0
        self.careful = max(self.careful - 1, 0) if error > _UNSOLVED else 0
        self.tremble = step.wanted.cpu() if self.careful or step.sample.exact else None
        # Once the error stops falling it is mostly the sample's noise, which half steps average.
        length = step.take(1.0 if self.stalls < 2 else 0.5, carry=not self.careful)
        if error <= goal:
            self._arrive(series)
        return length

    def _arrive(self, series: Series) -> None:
        rise = min(self.risk - self.solved_risk, _LARGEST_RISE)
        self.solved_risk, self.solved = self.risk, series.snapshot()
        self.ended = self.risk == 1
        if not self.ended:
            self._aim(min(self.risk + rise, 1.0))

    def _fall_back(self, series: Series) -> None:
        series.load_state_dict(self.solved)
        self.setbacks, self.fresh = self.setbacks + 1, True
        rise = (self.risk - self.solved_risk) / 2
        if self.setbacks > _MOST_SETBACKS or rise < _SMALLEST_RISE or self.steps >= _MOST_STEPS:
            self.ended = True
        else:
            self._aim(self.solved_risk + rise)
            if self.careful or (self.setbacks > 1 and (self.unguided or not self.solved_risk)):
                self.careful = _CAREFUL_STEPS

    def _aim(self, risk: float) -> None:
        self.risk, self.best, self.best_error, self.stalls = risk, {}, math.inf, 0
        self.milestone = math.inf

    def begin(self, series: Series, *, careful: bool, rough: bool) -> None:
        """`careful` starts with time iteration, for a policy that is wrong at first order."""
        self.solved, self.careful = series.snapshot(), _CAREFUL_STEPS * careful
        self.rough = self.unguided = rough or careful

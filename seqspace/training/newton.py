"""Newton steps as training steps: moves the pool, takes a step, and keeps the record."""

from collections.abc import Callable
from typing import Any, TypeVar

import torch
from torch import Tensor, nn

from seqspace.base.console import percent
from seqspace.model.model import Point
from seqspace.networks.series import SeriesNetwork
from seqspace.newton.course import Course
from seqspace.newton.step import Step, Survey
from seqspace.newton.team import Team
from seqspace.training.exploration import Exploration
from seqspace.training.host import Host

T = TypeVar("T")

_MOST_ESCAPES = 0.1
# While the error is above the first, only the second share of the sample moves on at each step.
_FAR_OFF, _SLOWLY = 0.02, 0.3


class Ranks(Team):
    """The ranks of a Trainer."""

    def __init__(self, module: Host) -> None:
        self.strategy = module.trainer.strategy
        self.size, self.leads = module.trainer.world_size, module.trainer.is_global_zero

    def total(self, value: Tensor) -> Tensor:
        return self.strategy.reduce(value.contiguous().clone(), reduce_op="sum")

    def share(self, value: T) -> T:
        return self.strategy.broadcast(value)


class NewtonOptimizer(torch.optim.Optimizer):
    """The closure moves the weights itself. Lightning counts the steps through this class."""

    def __init__(self, weights: list[nn.Parameter]) -> None:
        super().__init__(weights, {"lr": 1.0})

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        return closure and closure()


class NewtonTraining:
    def __init__(self, module: Host, course: Course) -> None:
        assert isinstance(module.model.network, SeriesNetwork)
        self.module, self.model, self.course = module, module.model, course
        self.series, self.dataset = module.model.network.series, module.dataset
        self.team = Ranks(module) if module.trainer.world_size > 1 else Team()
        self.paths = Exploration(self.model, len(self.dataset.current), self.dataset.generator)

    @torch.no_grad()
    def step(self) -> dict[str, float]:
        """Take one step, and give the numbers to log."""
        course, model = self.course, self.model
        if not course.solved:
            course.begin(self.series, careful=not model.has_rule, rough=model.kinked)
        model.risk, on_grid = course.risk, bool(model.economy.histograms())
        goal = course.goal(model.recipe.training.tolerance, on_grid=on_grid)
        careful = self._careful
        try:
            snapshots, escaped, lost = self._sample()
            weight = self.paths.weight.repeat(len(snapshots))
            step = Step(model, Point.joined(snapshots), weight, self.team, self.dataset.generator)
            survey = Survey(torch.inf, torch.inf)
            if escaped < _MOST_ESCAPES:
                survey = step.survey(
                    course.enough(goal), course.last_error, careful=course.careful > 0,
                    hinges=course.rough,
                )  # fmt: skip
            if survey.error < torch.inf:
                course.effort += step.effort(self.paths.moves / len(snapshots))
            scalars = {
                "loss": survey.error,
                "newton/misfit": survey.misfit,
                "newton/risk": course.risk,
            }
            length = course.follow(self.series, step, survey, goal, lost)
            if careful and self._careful and not course.fresh:
                raw = step.sample.raw + step.sample.step
                later = self.paths.follow(step.states, raw, step.solved, 0.3 * step.wanted)
                self.dataset.replace(later, torch.zeros_like(step.solved))
        finally:
            model.risk = 1.0
        self.module.progress.finished = course.ended
        if course.failed:
            self.module.progress.failure = self._failure()
        return scalars | {"learning_rate": length, "newton/features": len(self.series)}

    @property
    def _careful(self) -> bool:
        """Whether the paths follow the solutions that time iteration finds at their states."""
        return self.course.careful > 0 and not self.paths.large

    def _sample(self) -> tuple[list[Point], float, float]:
        """States under the present policy, and the share of paths that have escaped: of all, and
        of those that do not explore and that a rule should have brought back."""
        course, paths, states = self.course, self.paths, self.dataset.current
        linear = course.fresh and self.model.has_rule and len(self.series) == 1 and not paths.large
        if course.fresh:
            states = paths.start(linear=linear, careful=self._careful)
        snapshots, escaped = [states], torch.zeros_like(paths.weight, dtype=torch.bool)
        if not (linear or self._careful):
            # A network that sees only shocks could not tell where such states had come from.
            far = course.last_error > _FAR_OFF and self.model.recipe.network.sees == "state"
            far = far and not (course.fresh or paths.large)
            tremble = (
                course.tremble.to(paths.weight) if far and course.tremble is not None else None
            )
            snapshots, escaped = paths.sample(states, tremble, _SLOWLY if far else 1.0)
        self.dataset.replace(snapshots[-1], escaped)
        weights = (paths.weight, paths.weight.floor())
        share, lost = (float(self.team.mean(escaped.to(weight), weight)) for weight in weights)
        return snapshots, share, lost * self.model.has_rule

    def _failure(self) -> str:
        if self.course.solved_risk:
            return (
                "no solution seems to exist at these shocks: the economy solves when they are "
                f"{percent(self.course.solved_risk)} as large, and at no size tried above that; "
                "make the shocks smaller or less persistent in the calibration"
            )
        return "training diverged, even with much smaller shocks; " + (
            self.model.no_linear
            or "check the calibration, and the signs and the timing in residuals()"
        )

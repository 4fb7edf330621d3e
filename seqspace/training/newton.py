"""Newton iterations as training steps: the ranks that share them, and the record that they keep."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import torch
from torch import Tensor, nn

from seqspace.base.console import percent
from seqspace.model.model import Model, Point
from seqspace.networks.series import Series
from seqspace.newton import settings
from seqspace.newton.course import Course, Outcome
from seqspace.newton.iteration import Solver, first_course
from seqspace.newton.team import Team
from seqspace.training.host import Host


class Ranks(Team):
    """The ranks of a Trainer. What is broadcast is pickled, so it goes by way of the CPU."""

    def __init__(self, module: Host) -> None:
        self.strategy = module.trainer.strategy
        self.size, self.leads = module.trainer.world_size, module.trainer.is_global_zero

    def total(self, value: Tensor) -> Tensor:
        return self.strategy.reduce(value.contiguous().clone(), reduce_op="sum")

    def share(self, value: Tensor) -> Tensor:
        return self.total(value if self.leads else torch.zeros_like(value))

    def agree(self, series: Series) -> None:
        series.load_state_dict(self.strategy.broadcast(_on_host(series.snapshot())))


class NewtonOptimizer(torch.optim.Optimizer):
    """The closure moves the weights itself. Lightning counts the steps through this class."""

    def __init__(self, weights: list[nn.Parameter]) -> None:
        super().__init__(weights, {"lr": 1.0})

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        return closure and closure()


class NewtonTraining:
    """course, best: all that a resumed run needs, beside the weights and the dataset's paths."""

    def __init__(self, model: Model) -> None:
        self.course, self.best = first_course(model), dict[str, Tensor]()

    def step(self, module: Host, batch: Point) -> dict[str, float]:
        """Take one step, tell the dataset where to go next, and give the numbers to log."""
        dataset = module.dataset
        team = Ranks(module) if module.trainer.world_size > 1 else Team()
        solver = Solver(module.model, dataset.sampler, team)
        result = solver.iterate(batch, dataset.escaped, self.course, self.best)
        self.course, self.best = result.course, result.best
        dataset.follow(result.guide)
        module.progress.finished = result.outcome in (Outcome.SOLVED, Outcome.STALLED)
        module.progress.stalled = result.outcome is Outcome.STALLED
        if module.progress.stalled and not self.course.best < settings.UNSOLVED:
            module.progress.failure = self._failure(module.model)
        return {
            "loss": self.course.error,
            "newton/misfit": self.course.misfit,
            "newton/damping": self.course.damping,
            "newton/step": result.size,
            "newton/features": len(solver.series),
        }

    def _failure(self, model: Model) -> str:
        best, steps = self.course.best, self.course.steps
        reached = "no policy was found under which the conditions can be met in most states"
        if best < settings.LARGEST_ERROR:
            reached = f"the best policy was still off by {percent(best)} of a standard deviation"
        hint = f" ({model.no_linear})" if model.no_linear else ""
        return f"not solved: in {steps} steps {reached}{hint}"

    def state_dict(self) -> dict[str, Any]:
        return {"course": dataclasses.asdict(self.course), "best": _on_host(self.best)}

    def load_state_dict(self, saved: Mapping[str, Any]) -> None:
        self.course = Course(**saved["course"])
        self.best = _on_host(saved["best"])


def _on_host(tensors: Mapping[str, Tensor]) -> dict[str, Tensor]:
    return {name: value.cpu() for name, value in tensors.items()}

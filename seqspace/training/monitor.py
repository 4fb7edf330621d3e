"""Every few steps: reads the device, reduces across ranks, logs, and judges divergence."""

from collections.abc import Mapping

import torch
from torch import Tensor

from seqspace.contract.evaluation import as_residuals
from seqspace.contract.future import Future
from seqspace.model.model import Point
from seqspace.training.host import Host
from seqspace.training.metrics import ErrorStatistics, pool_errors


class Monitor:
    """Training steps only append tensors here; `review` does all the reading."""

    def __init__(self) -> None:
        self.losses: list[dict[str, Tensor]] = []
        self.usable: list[Tensor] = []
        self.scalars: dict[str, float] = {}

    @torch.no_grad()
    def measure(
        self, module: Host, today: Point, future: Future, losses: Mapping[str, Tensor] | None = None
    ) -> None:
        """The errors, the state's moments and any `losses` on the current batch, over all ranks."""
        economy, trainer = module.model.economy, module.trainer
        found = {f"loss/{n}": trainer.strategy.reduce(v.clone()) for n, v in (losses or {}).items()}
        for name, residual in as_residuals(economy.residuals(today.values, future)).items():
            statistics = ErrorStatistics(bins=2**11).to(module.device)
            pool_errors(statistics, residual.value, residual.weight)
            found |= {f"{name}/{kind}": value for kind, value in statistics.compute().items()}
        for name, value in economy.variables(today.values).items():
            if value.dim() == 1:
                values = module.all_gather(value) if trainer.world_size > 1 else value
                assert isinstance(values, Tensor)
                values = values.double()
                found[f"state/{name}_mean"] = values.mean()
                found[f"state/{name}_std"] = values.std(correction=0)
        # One read of the device serves for all.
        restarts = sum((~kept).sum() for kept in module.dataset.restarts) + today.history.new_zeros(
            ()
        )
        found["restarts"] = trainer.strategy.reduce(restarts, reduce_op="sum")
        module.dataset.restarts.clear()
        numbers = torch.stack([value.double().reshape(()) for value in found.values()]).tolist()
        self.scalars = dict(zip(found, numbers, strict=True))
        module.progress.restarted_paths += int(self.scalars.pop("restarts"))

    def review(self, module: Host) -> None:
        """After gradient steps: count those skipped, log, and stop a run that keeps failing."""
        progress, trainer = module.progress, module.trainer
        failed = ~torch.stack(self.usable)
        progress.skipped_steps += int(failed.sum())
        if 2 * failed.sum() > len(failed):
            self._fail(module, int(failed.int().argmax()))
        terms = {
            f"loss/{name}": float(trainer.strategy.reduce(value.clone()))
            for name, value in self.losses[-1].items()
        }
        rate = trainer.optimizers[0].param_groups[0]["lr"]
        self.log(module, {"loss": sum(terms.values()), "learning_rate": rate, **terms})
        self.losses.clear()
        self.usable.clear()

    def log(self, module: Host, scalars: dict[str, float]) -> None:
        """Record `scalars`, which include the loss, with the latest measurement."""
        progress, trainer = module.progress, module.trainer
        errors = {n: v for n, v in self.scalars.items() if n.endswith(("/mean", "/p999"))}
        progress.record(
            {"step": progress.steps, "seconds": progress.seconds, "loss": scalars["loss"], **errors}
        )
        scalars = scalars | self.scalars | {
            "stage": module.timetable.index(progress.steps - 1),
            "recovered/skipped_steps": progress.skipped_steps,
            "recovered/restarted_paths": progress.restarted_paths,
        }  # fmt: skip
        # self.log would cost a share of every later step, so the loggers are called directly.
        for logger in trainer.loggers:
            logger.log_metrics(scalars, step=progress.steps)
        trainer.callback_metrics.update({n: torch.tensor(float(v)) for n, v in scalars.items()})
        means = [value for name, value in errors.items() if name.endswith("/mean")]
        trainer.progress_bar_metrics["error"] = max(means)

    def _fail(self, module: Host, first: int) -> None:
        reduce = module.trainer.strategy.reduce
        losses = {name: float(reduce(value.clone())) for name, value in self.losses[first].items()}
        culprit = max(losses, key=lambda name: (losses[name] != losses[name], losses[name]))
        what = "the gradient of" if losses[culprit] < torch.inf else "the loss of"
        step = module.progress.steps - len(self.usable) + first + 1
        module.progress.failure = (
            f"training diverged: {what} {culprit!r} was not finite at step {step} and in most "
            "steps around it; lower optimizer.learning_rate, or check the calibration"
        )
        module.trainer.should_stop = True

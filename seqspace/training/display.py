"""What a person sees while a run trains: the progress bar, and TensorBoard's text and figures."""

from contextlib import ExitStack
from typing import Any

import torch
from lightning.pytorch import Callback, LightningModule, Trainer
from lightning.pytorch.loggers import TensorBoardLogger

from seqspace.base.console import percent, progress_bar
from seqspace.base.plots import draw_profile
from seqspace.config.files import render_config
from seqspace.contract.evaluation import overrides
from seqspace.model.model import Point
from seqspace.training.base import SolverModule

_FIGURES_PER_RUN = 4
# Newton steps stop by themselves, mostly within this many.
_NEWTON_STEPS = 20


class ErrorBar(Callback):
    """A progress bar on standard error, with the largest mean residual of the latest batch."""

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        assert isinstance(pl_module, SolverModule)
        self._stack = ExitStack()
        title = f"training {pl_module.config.economy.name}"
        self._update = self._stack.enter_context(
            progress_bar(
                title,
                min(trainer.max_steps, _NEWTON_STEPS) if pl_module.newton else trainer.max_steps,
                show=trainer.is_global_zero,
                done=trainer.global_step,
                exact=not pl_module.newton,
            )
        )

    def on_train_batch_end(self, trainer: Trainer, pl_module: LightningModule, *args: Any) -> None:
        assert isinstance(pl_module, SolverModule)
        if (
            pl_module.newton
            or trainer.global_step % 10 == 0
            or trainer.global_step == trainer.max_steps
        ):
            error = trainer.progress_bar_metrics.get("error")
            self._update(trainer.global_step, "" if error is None else f"error {percent(error)}")

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._stack.close()

    def on_exception(self, trainer: Trainer, pl_module: LightningModule, exception: Any) -> None:
        if hasattr(self, "_stack"):
            self._stack.close()


class Board(Callback):
    """Writes the config, and a few times in a run the economy's profiles, to TensorBoard."""

    @staticmethod
    def _writers(trainer: Trainer) -> list[Any]:
        boards = [logger for logger in trainer.loggers if isinstance(logger, TensorBoardLogger)]
        return [board.experiment for board in boards] if trainer.is_global_zero else []

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        assert isinstance(pl_module, SolverModule)
        # Indented, the text is a code block to TensorBoard's Markdown and stays as it is.
        text = "".join(f"    {line}\n" for line in render_config(pl_module.config).splitlines())
        for writer in self._writers(trainer):
            writer.add_text("config", text, trainer.global_step)

    @torch.no_grad()
    def on_train_batch_end(
        self, trainer: Trainer, pl_module: LightningModule, outputs: Any, batch: Point, *args: Any
    ) -> None:
        step, gap = trainer.global_step, max(trainer.max_steps // _FIGURES_PER_RUN, 250)
        if step % gap and step != trainer.max_steps and not trainer.should_stop:
            return
        assert isinstance(pl_module, SolverModule)
        model = pl_module.model
        if not overrides(model.economy, "profiles"):
            return
        from matplotlib.figure import Figure

        for writer in self._writers(trainer):
            today = model.evaluate(batch.map(lambda value: value[:1]))
            today = model.settle(today, model.future(today))
            for name, profile in model.economy.profiles(today.values).items():
                figure = Figure(figsize=(5.5, 3.6), dpi=80)
                figure.subplots_adjust(left=0.15, bottom=0.14)
                draw_profile(figure.add_subplot(), name, profile.value[0], profile.axes)
                writer.add_figure(f"profiles/{name}", figure, step, close=False)

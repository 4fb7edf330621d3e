"""Periodic atomic checkpoints, and a clean stop on Ctrl-C or SIGTERM."""

import signal
import threading
from pathlib import Path
from typing import Any

import torch
from lightning.pytorch import Callback, LightningModule, Trainer
from lightning.pytorch.plugins.io import TorchCheckpointIO

from seqspace.base.errors import InputError
from seqspace.runs.files import write_checkpoint
from seqspace.training.base import SolverModule

# Ranks agree on a stop this often, because agreeing costs a message and a read of the device.
_AGREE_EVERY = 10


class AtomicCheckpoints(TorchCheckpointIO):
    """Keeps a failed write as `error`, so that all ranks can stop together before it is raised."""

    error: InputError | None = None

    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None
    ) -> None:
        try:
            write_checkpoint(Path(path), checkpoint)
        except InputError as error:
            self.error = error

    def load_checkpoint(self, path: Any, *args: Any, **kwargs: Any) -> dict[str, Any]:
        # Without the callbacks' state, trainer.max_time counts from the start of each job.
        checkpoint = torch.load(path, map_location="cpu", weights_only=True)
        return checkpoint | {"callbacks": {}} if "callbacks" in checkpoint else checkpoint


class Checkpointer(Callback):
    """Saves at the end of a step: periodically, at the last one, and before any early stop."""

    def __init__(self, path: Path, storage: AtomicCheckpoints) -> None:
        self.path, self.storage = path, storage
        self._signalled = False
        self._handlers: dict[int, Any] = {}
        self._saved_at = -1

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                self._handlers[number] = signal.signal(number, self._on_signal)

    def _on_signal(self, number: int, frame: Any) -> None:
        self._signalled = True

    def on_train_batch_end(self, trainer: Trainer, pl_module: LightningModule, *args: Any) -> None:
        assert isinstance(pl_module, SolverModule)
        step = trainer.global_step
        agreeing = trainer.world_size == 1 or pl_module.newton or step % _AGREE_EVERY == 0
        if agreeing and trainer.strategy.reduce_boolean_decision(self._signalled, all=False):
            pl_module.progress.interrupted = pl_module.progress.unfinished
            trainer.should_stop = True
        due = step == 1 or step % pl_module.recipe.training.checkpoint_every == 0
        due |= pl_module.newton is not None  # Each Newton step is worth hundreds of gradient steps.
        if due or trainer.should_stop or step == trainer.max_steps:
            self._save(trainer, pl_module)

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        assert isinstance(pl_module, SolverModule)
        if self._saved_at != trainer.global_step:  # A later callback stopped the run.
            self._save(trainer, pl_module)
        self._restore_signals()

    def _save(self, trainer: Trainer, module: SolverModule) -> None:
        self._saved_at = trainer.global_step
        if not all(weight.isfinite().all() for weight in module.parameters()):
            module.progress.failure = (
                f"training diverged: the weights were not finite at step {trainer.global_step}, "
                "so an earlier checkpoint was kept; lower optimizer.learning_rate"
            )
            trainer.should_stop = True
            return
        trainer.save_checkpoint(self.path, weights_only=False)
        if trainer.strategy.reduce_boolean_decision(self.storage.error is not None, all=False):
            if self.storage.error is not None:
                module.progress.write_error = str(self.storage.error)
            trainer.should_stop = True

    def on_exception(self, trainer: Trainer, pl_module: LightningModule, exception: Any) -> None:
        self._restore_signals()

    def _restore_signals(self) -> None:
        while self._handlers:
            signal.signal(*self._handlers.popitem())

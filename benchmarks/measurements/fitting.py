"""Training as `solve` does it, without the check."""

import tempfile
from typing import Any

from lightning.pytorch import Callback

from benchmarks.measurements.solving import QUIET
from seqspace.config.files import nested
from seqspace.config.resolution import resolve
from seqspace.runs.directory import RunDirectory
from seqspace.training.base import SolverModule
from seqspace.training.launch import build_trainer, fit, quiet_lightning
from seqspace.training.modules import module_for


def trained(economy: Any, *callbacks: Callback, **settings: Any) -> SolverModule:
    config = resolve(nested(settings | QUIET), economy)
    with tempfile.TemporaryDirectory() as folder, quiet_lightning():
        module = module_for(config)
        trainer: Any = build_trainer(module.config, RunDirectory(folder), relaunch=False)
        trainer.callbacks += callbacks
        fit(trainer, module, None)
    return module

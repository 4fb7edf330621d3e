"""Builds the Trainer that `solve` uses, and keeps Lightning's advice off the user's screen."""

import inspect
import logging
import re
import signal
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import psutil
import torch
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch import Callback, LightningModule, Trainer
from lightning.pytorch.accelerators import MPSAccelerator
from lightning.pytorch.loggers import TensorBoardLogger
from lightning.pytorch.plugins.environments import ClusterEnvironment, LightningEnvironment
from lightning.pytorch.strategies import DDPStrategy

from seqspace.base.errors import InputError, unknown_name
from seqspace.base.memory import require_memory
from seqspace.config.resolution import Config
from seqspace.model.choices import size_of
from seqspace.runs.directory import RunDirectory
from seqspace.shocks.process import ShockProcess
from seqspace.shocks.quadrature import count_nodes
from seqspace.training.base import SolverModule
from seqspace.training.checkpointing import AtomicCheckpoints, Checkpointer
from seqspace.training.cluster import environment_for, mention_lone_tasks
from seqspace.training.dataset import StateHistoryDataset
from seqspace.training.display import Board, ErrorBar
from seqspace.training.precision import require_float64, without_tf32
from seqspace.training.progress import Progress
from seqspace.training.ranks import run_apart

_OWNED = ("callbacks", "plugins", "enable_checkpointing", "default_root_dir", "fast_dev_run",
          "barebones", "max_epochs", "min_epochs", "min_steps", "limit_train_batches",
          "overfit_batches")  # fmt: skip
# In a step's states at all nodes. Starting CUDA takes about as long as solving a smaller economy.
_NUMBERS_FOR_A_GPU = 2_000_000


class _Plan(DDPStrategy):
    """A Trainer with this strategy counts its ranks but cannot start them, so a notebook may
    build it. `fit` trains with the one that `rebuild` gives, in another process."""

    rebuild: Callable[[], Trainer]

    @property
    def launcher(self) -> None:
        return None


class _Threads(Callback):
    """Lightning's launcher shares the cores among the ranks, whatever the config says."""

    def on_fit_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        assert isinstance(pl_module, SolverModule)
        torch.set_num_threads(pl_module.recipe.training.threads or torch.get_num_threads())


def build_trainer(config: Config, run: RunDirectory, *, relaunch: bool) -> Trainer:
    """`relaunch` lets Lightning start further ranks by running this command again, which suits
    the command line but not a notebook, a test or a script that does other work."""
    arguments = _arguments(config)
    if arguments.get("logger", True):
        arguments["logger"] = TensorBoardLogger(
            run.path, name="", version=run.events.name, default_hp_metric=False
        )
    storage = AtomicCheckpoints()
    callbacks: list[Callback] = [_Threads(), Checkpointer(run.checkpoint, storage), Board()]
    if arguments.pop("enable_progress_bar", True):
        callbacks.append(ErrorBar())

    def trainer(environment: ClusterEnvironment | None, **extra: Any) -> Trainer:
        # Under SLURM, Lightning resumes unasked from any hpc_ckpt that lies in its root folder.
        return Trainer(
            **arguments | extra, callbacks=list(callbacks), default_root_dir=run.events,
            plugins=[storage, environment] if environment else [storage],
            enable_checkpointing=False, enable_progress_bar=False,
        )  # fmt: skip

    with _as_input_error():
        count = trainer(LightningEnvironment(), strategy=_Plan())
        devices, nodes = count.num_devices, count.num_nodes
        environment = environment_for(devices, nodes)
        if devices * nodes == 1:
            return trainer(environment)
        plan = _Plan()
        planned = trainer(environment, strategy=plan)
        assert plan.cluster_environment is not None
        plan.cluster_environment.validate_settings(devices, nodes)
        if plan.cluster_environment.creates_processes_externally:
            return trainer(environment)
        require_memory(
            (devices - 1) * psutil.Process().memory_info().rss,
            f"starting {devices:,} processes",
            "lower trainer.devices",
        )
        if relaunch:
            return trainer(environment)
        plan.rebuild = partial(build_trainer, config, run, relaunch=True)
        return planned


def _arguments(config: Config) -> dict[str, Any]:
    arguments: dict[str, Any] = {"devices": 1, "enable_model_summary": False}
    arguments |= config.recipe.trainer
    valid = inspect.signature(Trainer.__init__).parameters
    for name in arguments:
        if name not in valid:
            raise unknown_name("trainer setting", name, valid)
        if name in _OWNED:
            raise InputError(
                f"trainer.{name} would break a run directory; set the length with "
                "trainer.max_steps, or fit the module with your own Trainer"
            )
    if not isinstance(arguments.get("logger", True), bool):
        raise InputError(
            "trainer.logger must be true or false; other loggers need your own Trainer"
        )
    if arguments.get("accelerator") == "gpu" and MPSAccelerator.is_available():
        arguments["accelerator"] = "mps"
    if arguments.get("accelerator", "auto") == "auto":
        # Apple's GPU has no float64, and Lightning would pick it.
        wanted = arguments["devices"] != 1 or _keeps_a_gpu_busy(config)
        arguments["accelerator"] = "cuda" if wanted and torch.cuda.is_available() else "cpu"
    require_float64(arguments["accelerator"])
    if isinstance(arguments.get("strategy"), str):
        # These are ddp but for how the ranks start, and `ranks` says why those ways fail.
        arguments["strategy"] = re.sub("^ddp_(fork|spawn|notebook)", "ddp", arguments["strategy"])
    return arguments


def _keeps_a_gpu_busy(config: Config) -> bool:
    """A step launches thousands of operations, which a GPU runs sooner only if they are large."""
    training, economy = config.recipe.training, config.economy
    assert training.batch_size and training.nodes is not None and training.quadrature
    nodes = count_nodes(ShockProcess(economy.shocks()), training.nodes, training.quadrature)
    return training.batch_size * nodes * size_of(economy) >= _NUMBERS_FOR_A_GPU


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (MisconfigurationException, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"trainer: {' '.join(str(error).split())}") from None


def fit(trainer: Trainer, module: SolverModule, checkpoint: Path | None) -> None:
    """Train, from `checkpoint` if there is one. A signal raises `KeyboardInterrupt`.

    Afterwards only the module's progress is sure to be current; the weights are in the run.
    """
    if isinstance(trainer.strategy, _Plan):
        module.progress = run_apart(
            partial(_fit_anew, trainer.strategy.rebuild, module, checkpoint)
        )
        return
    mention_lone_tasks(trainer.world_size)
    on_ctrl_c = signal.getsignal(signal.SIGINT)
    try:
        # On a GPU, Lightning reads the precision in the older way before any hook of the module.
        with without_tf32():
            data = StateHistoryDataset(module)
            trainer.fit(module, data, ckpt_path=checkpoint, weights_only=True)
    except SystemExit:
        # A signal came before the first step. Lightning would exit 0 or 1, and ignore Ctrl-C.
        if not trainer.interrupted:
            raise
        signal.signal(signal.SIGINT, on_ctrl_c)
        raise KeyboardInterrupt("add --resume to go on") from None
    if torch.distributed.is_available() and torch.distributed.is_initialized():
        torch.distributed.destroy_process_group()


def _fit_anew(
    build: Callable[[], Trainer], module: SolverModule, checkpoint: Path | None
) -> Progress:
    with quiet_lightning():
        fit(build(), module, checkpoint)
    return module.progress


@contextmanager
def quiet_lightning() -> Iterator[None]:
    loggers = [logging.getLogger(f"lightning.{part}") for part in ("pytorch", "fabric")]
    levels = [logger.level for logger in loggers]
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="lightning")
            for logger in loggers:
                logger.setLevel(logging.ERROR)
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)

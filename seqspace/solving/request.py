"""One solve from start to finish: claim the folder, train, check, and save."""

import contextlib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seqspace.base.console import say
from seqspace.base.errors import InputError
from seqspace.base.threads import threads
from seqspace.checks.accuracy import checking_quadrature
from seqspace.checks.check import check
from seqspace.config import registry
from seqspace.config.resolution import Config, EconomyLike, differences, merge, resolve
from seqspace.model.choices import asks_for_gradients
from seqspace.runs import model_text
from seqspace.runs.directory import RunDirectory
from seqspace.solving.estimate import why_gradient_steps
from seqspace.solving.loading import open_run
from seqspace.solving.solution import Solution
from seqspace.solving.warm import last_step_from, start_from
from seqspace.study.starts import Start, period_before
from seqspace.training.base import SolverModule
from seqspace.training.cluster import heeding_time_limit
from seqspace.training.launch import build_trainer, fit, quiet_lightning
from seqspace.training.modules import module_for
from seqspace.training.trained import Trained

# Ranks that Lightning starts by running the command again learn the folder from this variable.
_FOLDER_VARIABLE = "SEQSPACE_RUN_DIRECTORY"
# These say where and how visibly a run trains, not what it computes, so a resume may change them.
_FREE_ON_RESUME = (
    "trainer.devices", "trainer.num_nodes", "trainer.accelerator", "trainer.strategy",
    "trainer.max_time", "trainer.enable_progress_bar", "trainer.logger",
    "trainer.log_every_n_steps", "training.checkpoint_every", "training.threads", "check.",
)  # fmt: skip
_NEARBY_CHECK = 0.25


@dataclass(frozen=True, kw_only=True)
class Request:
    """`economy` is None when `settings` name it. `relaunch` is as in `build_trainer`.

    nearby: `init_from` is so near that a few steps and a check on fewer states will do.
    """

    settings: Mapping[str, Any]
    economy: EconomyLike | None = None
    out: str | Path | None = None
    resume: bool = False
    overwrite: bool = False
    init_from: str | Path | Trained | None = None
    cover: Start | None = None
    nearby: bool = False
    relaunch: bool = False


def run_request(request: Request) -> Solution | None:
    """The checked solution, or None on a rank that only helped to train."""
    with quiet_lightning():
        config = _configure(request)
        with threads(config.recipe.training.threads):
            return _solve(request, config)


def _configure(request: Request) -> Config:
    if request.resume and request.overwrite:
        raise InputError("--resume finishes a run and --overwrite replaces it; give only one")
    if request.resume and request.out is None:
        raise InputError("--resume needs the run's folder; add --out DIR")
    saved = RunDirectory(request.out).read_settings() if request.resume and request.out else None
    if saved is not None:
        return _resumed(request, saved)
    inherited = {}
    if isinstance(request.init_from, str | Path):
        source = RunDirectory(request.init_from).read_checkpoint()["seqspace"]["config"]
        if request.cover is not None and source["network"]["sees"] == "shocks":
            raise InputError(
                f"cover needs a network that sees the state, and that of {request.init_from} sees "
                "only shocks; leave out --init-from"
            )
        name = resolve(request.settings, request.economy).economy.name
        if source["economy"] != name:
            raise InputError(f"{request.init_from} solves {source['economy']}, not {name}")
        inherited = {section: source[section] for section in ("history", "network")}
        inherited["training"] = {"method": source["training"]["method"]}
    if request.cover is not None:
        inherited = merge(inherited, {"network": {"sees": "state"}})
    config = resolve(merge(inherited, request.settings), request.economy)
    if request.cover is not None and config.recipe.network.sees == "shocks":
        raise InputError("cover needs a network that sees the state; set network.sees to state")
    return config


def _resumed(request: Request, saved: Mapping[str, Any]) -> Config:
    named = request.economy or request.settings.get("economy") or saved["economy"]
    if named is not saved["economy"] and registry.is_model_file(named):
        named = registry.economy_class(str(named))
    name = getattr(named, "name", named)
    if name != saved["economy"]:
        raise InputError(f"cannot resume {request.out}: economy was {saved['economy']}, not {name}")
    if isinstance(named, str):
        named = RunDirectory(str(request.out)).economy_class()
    base = dict(saved)
    if not isinstance(named, type):
        base |= {"calibration": {}, "options": {}}  # An instance brings its own.
    config = resolve(merge(base, request.settings), named)
    config.economy._format = RunDirectory(str(request.out)).read_manifest()["format"]
    if file := getattr(config.economy, "model_file", None):
        model_text.require_unchanged(file, RunDirectory(str(request.out)).path)
    changes = [
        f"{name} was {old} and is now {new}"
        for name, old, new in differences(
            resolve(saved, type(config.economy)).to_dict(), config.to_dict()
        )
        if not name.startswith(_FREE_ON_RESUME)
    ]
    if changes:
        raise InputError(
            f"cannot resume {request.out} with a changed config: {'; '.join(changes)}. Undo the "
            "change, or start a new run with --init-from"
        )
    return config


def _solve(request: Request, config: Config) -> Solution | None:
    module, asked = module_for(config), asks_for_gradients(config.recipe)
    config = module.config
    module.raise_on_divergence = False
    module.require_memory()
    checking_quadrature(module.model, config.recipe)
    if request.cover is not None:
        module.model.cover = period_before(module.model, request.cover)
    if (source := request.init_from) is not None:
        if not isinstance(source, Trained):
            own = None if hasattr(config.economy, "model_file") else type(config.economy)
            source = open_run(RunDirectory(source), own)
        start_from(module, source, enough=last_step_from(source) if request.nearby else 0)

    out = request.out
    if request.relaunch and os.environ.get("LOCAL_RANK", "0") != "0":
        out = os.environ.get(_FOLDER_VARIABLE, out)
    trainer = build_trainer(config, RunDirectory(out or "runs"), relaunch=request.relaunch)
    module.require_trainer(trainer)
    leader = trainer.is_global_zero
    if out is None:
        if trainer.num_nodes > 1 or not leader:
            raise InputError("ranks that start separately must agree on a folder; add --out DIR")
        run = RunDirectory.fresh(config.economy.name)
        trainer = build_trainer(config, run, relaunch=request.relaunch)
    else:
        run = RunDirectory(out)
    if request.relaunch:
        os.environ[_FOLDER_VARIABLE] = str(run.path.resolve())

    # Only a command with --resume goes on where it stopped; any other would start over for ever.
    with (
        heeding_time_limit(requeue=leader and request.resume),
        run.locked() if leader else contextlib.nullcontext(),
    ):
        resuming = request.resume and run.checkpoint.exists()
        if leader and not resuming:
            run.begin(config, overwrite=request.overwrite)
        done = None
        if resuming:
            saved = open_run(run, type(config.economy))
            done, module.model.cover = saved.progress, saved.model.cover
        if done and done.outdated:
            raise InputError(f"cannot resume: {done.outdated}")
        if done is None or (done.steps < config.max_steps and not (done.failure or done.finished)):
            if leader and resuming:
                run.accuracy.unlink(missing_ok=True)
            if leader and config.recipe.trainer.get("enable_progress_bar", True):
                for caution in config.economy.cautions():
                    say(f"note: {caution}")
                if not (asked or module.newton):
                    say(f"note: {why_gradient_steps(module.model)}")
            fit(trainer, module, run.checkpoint if resuming else None)
        elif leader:
            say(f"{run.path} has finished training")
        return _finish(run, module, _NEARBY_CHECK if request.nearby else 1) if leader else None


def _finish(run: RunDirectory, module: SolverModule, share: float) -> Solution:
    progress = module.progress
    if progress.write_error:
        raise InputError(f"{progress.write_error}, then add --resume")
    if progress.interrupted:
        raise KeyboardInterrupt(
            f"stopped at step {progress.steps}; finish with: seqspace solve {run.path} --resume"
        )
    solution = open_run(run, type(module.config.economy))
    solution.progress.failure = progress.failure or solution.progress.failure
    if not run.accuracy.exists():
        solution.config = module.config
        show = module.recipe.trainer.get("enable_progress_bar", True)
        solution._accuracy = check(solution, show=show, share=share)[0]
        run.write_accuracy(solution._accuracy)
    return solution

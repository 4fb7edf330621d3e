"""The Python forms of the commands that make and open runs."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from seqspace.base.errors import InputError, SolutionError
from seqspace.checks.trust import steady_variables
from seqspace.config.files import nested, render_template, settings_for
from seqspace.config.resolution import EconomyLike, merge, resolve
from seqspace.contract.economy import Economy
from seqspace.runs.directory import RunDirectory
from seqspace.runs.files import write_checkpoint
from seqspace.solving.loading import cautions, open_run, vouched_for
from seqspace.solving.solution import Solution
from seqspace.study.starts import Start

if TYPE_CHECKING:  # Only a solve waits for Lightning's import.
    from seqspace.training.base import SolverModule

Source = EconomyLike | Path


def _split(source: Source, changes: Mapping[str, Any]) -> tuple[dict[str, Any], EconomyLike | None]:
    if isinstance(source, str | Path):
        return merge(settings_for(source), nested(changes)), None
    return nested(changes), source


def solve(
    economy: Source,
    *,
    out: str | Path | None = None,
    resume: bool = False,
    overwrite: bool = False,
    init_from: str | Path | None = None,
    cover: Start | None = None,
    **settings: Any,
) -> Solution:
    """Train and check a solution, and save it in `out`, by default a new folder under runs/.

    `economy` is a name, a config file, or an `Economy` class or instance. `settings` are the
    sections of a config, such as `calibration={"beta": 0.97}` or `seed=1`.
    `cover` is a start, as in `Solution.simulate`, from which the solution and its check hold too.
    Raises `SolutionError` if training diverges or the check fails; the run is saved even so.
    """
    from seqspace.solving.request import Request, run_request

    settings, given = _split(economy, settings)
    solution = run_request(
        Request(
            settings=settings, economy=given, out=out, resume=resume, overwrite=overwrite,
            init_from=init_from, cover=cover,
        )
    )  # fmt: skip
    if solution is None:
        raise SystemExit(0)  # This rank only helped to train; rank 0 goes on with the script.
    return _with_cautions(vouched_for(solution))


def calibrate(
    economy: Source,
    *,
    free: Sequence[str],
    targets: Any,
    log: bool = False,
    hp: float | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    **settings: Any,
) -> Solution:
    """Move the `free` parameters until the global solution's moments meet the `targets`.

    `targets` has the columns of `Solution.moments`, as in {"std": {"Y": 0.02}}; it may be a
    DataFrame or a file. `log` and `hp` are as in `moments`, and the rest is as in `solve`.
    Warns of targets that it could not meet, and of parameters that they do not fix.
    """
    from seqspace.solving.calibration import calibrated
    from seqspace.solving.request import Request

    settings, given = _split(economy, settings)
    request = Request(settings=settings, economy=given, out=out, overwrite=overwrite)
    return _with_cautions(vouched_for(calibrated(request, free, targets, log=log, hp=hp).solution))


def load(path: str | Path, economy: type[Economy] | None = None) -> Solution:
    """Open a run directory. An economy from a script must be defined first, or be passed here."""
    return _with_cautions(open_run(RunDirectory(path), economy))


def save(
    module: "SolverModule", out: str | Path | None = None, *, overwrite: bool = False
) -> Solution:
    """Check a module that your own Trainer has fitted, and write it as a run directory.

    Every rank may call this; only rank 0 checks and writes.
    """
    if not module.progress.steps:
        raise InputError("this module has not been trained; call Trainer.fit first")
    if not all(weight.isfinite().all() for weight in module.parameters()):
        raise SolutionError("the module's weights are not finite; lower optimizer.learning_rate")
    # However its Trainer stopped, this run is over.
    module.progress.max_steps = module.progress.steps
    weights = {n: v.cpu() if hasattr(v, "cpu") else v for n, v in module.state_dict().items()}
    checkpoint = {"state_dict": weights, "seqspace": module.description() | {"pools": []}}
    kind = type(module.config.economy)
    if module.global_rank:
        return open_run(RunDirectory(out or "runs"), kind, checkpoint)
    run = RunDirectory.fresh(kind.name) if out is None else RunDirectory(out)
    solution = open_run(run, kind, checkpoint)
    with run.locked():
        run.begin(solution.config, overwrite=overwrite)
        write_checkpoint(run.checkpoint, checkpoint)
        run.write_accuracy(solution.accuracy())
    return _with_cautions(solution)


def steady(economy: Source, **settings: Any) -> dict[str, Any]:
    """The variables in the deterministic steady state; one by age is a list."""
    built = resolve(*_split(economy, settings)).economy
    return {name: value.tolist() for name, value in steady_variables(built).items()}


def show(economy: Source, **settings: Any) -> str:
    """The full config as YAML, ready to edit and solve."""
    return render_template(resolve(*_split(economy, settings)))


def _with_cautions(solution: Solution) -> Solution:
    for caution in cautions(solution):
        warnings.warn(caution, stacklevel=3)
    return solution

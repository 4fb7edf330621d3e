"""Rebuilds a solution from a run directory, without solving anything again."""

from collections.abc import Mapping
from typing import Any

from seqspace.base.errors import InputError, SolutionError
from seqspace.config.resolution import resolve
from seqspace.contract.economy import Economy
from seqspace.contract.fingerprint import changed_equations
from seqspace.contract.steady import Steady
from seqspace.linear.first_order import FirstOrder
from seqspace.model.adaptation import Pace
from seqspace.model.cover import opened_cover
from seqspace.model.model import Derived, Model
from seqspace.runs.directory import RunDirectory
from seqspace.runs.formats import format_of
from seqspace.solving.solution import Solution
from seqspace.training.progress import Progress

_NETWORK = "model.network."


def network_weights(checkpoint: Mapping[str, Any]) -> dict[str, Any]:
    weights = checkpoint["state_dict"]
    return {n.removeprefix(_NETWORK): v for n, v in weights.items() if n.startswith(_NETWORK)}


def progress_of(checkpoint: Mapping[str, Any]) -> Progress:
    return Progress(**checkpoint["state_dict"]["_extra_state"])


def open_run(
    run: RunDirectory,
    kind: type[Economy] | None = None,
    checkpoint: Mapping[str, Any] | None = None,
) -> Solution:
    """The solution in `run`, or in a `checkpoint` that belongs there."""
    kind = kind or run.economy_class()
    accuracy = None if checkpoint else run.read_accuracy()
    checkpoint = checkpoint or run.read_checkpoint()
    saved = checkpoint["seqspace"]
    try:
        config = resolve(saved["config"], kind)
        config.economy._steady = Steady.from_dict(saved["steady"])
        config.economy._format = format_of(checkpoint)
        linear = FirstOrder(**saved["linear"]) if saved.get("linear") else None
        derived = Derived(Pace(**saved["pace"]), linear, saved.get("basis"))
        model = Model(config.economy, config.recipe, derived)
        model.network.load_state_dict(network_weights(checkpoint))
        model.cover = opened_cover(saved.get("cover"))
    except (InputError, RuntimeError) as error:
        raise InputError(
            f"{run.path} does not fit the economy {kind.name!r} as it is now defined "
            f"({' '.join(str(error).split())[:200]}); use the version that solved it"
        ) from None
    progress = progress_of(checkpoint)
    if changed := changed_equations(config.economy, saved.get("fingerprint", {})):
        # The run still opens, since the change may be a correction, but its saved check is void.
        accuracy = None
        progress.outdated = (
            f"{changed[0]} has changed since {run.path} was solved, so this is no solution of "
            "the present equations; solve it again"
        )
    return Solution(
        model,
        config,
        progress,
        full_steps=saved["full_steps"],
        path=run.path,
        saved_accuracy=accuracy,
    )


def cautions(solution: Solution) -> list[str]:
    """What anyone who opens this run should hear before using it."""
    saved = solution._accuracy
    if saved is None and solution.progress.outdated:
        return [solution.progress.outdated]
    if saved is None:
        steps = f"{solution.progress.steps} of {solution.progress.max_steps} steps"
        return [f"{solution.path} is unfinished ({steps}) and unchecked; finish it with --resume"]
    return list(saved.get("warnings", []))


def vouched_for(solution: Solution) -> Solution:
    """A solution that was just solved, unless it has failed its check."""
    accuracy = solution.accuracy()
    if accuracy["verdict"] == "failed":
        raise SolutionError(f"{accuracy['warnings'][0]} (the run is saved in {solution.path})")
    return solution

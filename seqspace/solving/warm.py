"""Starts training from another solution of the same economy."""

from dataclasses import replace
from typing import Any

import torch
from torch import Tensor

from seqspace.base.console import say
from seqspace.base.errors import InputError
from seqspace.checks.verdict import PATH_ERROR
from seqspace.model.model import Model
from seqspace.networks.series import SeriesNetwork
from seqspace.newton import settings
from seqspace.training.base import SolverModule
from seqspace.training.trained import Trained

_STEP, _NO_FENCE = 1e-6, 1e6
# Near a solution, a Newton step divides the error by this much or more.
_GAIN, _ROUNDING = 5.0, 1e-9


def start_from(module: SolverModule, source: Trained, *, enough: float = 0.0) -> None:
    """Takes only the trained layers: anchors, scales and the linear rule belong to the new
    calibration. Newton steps then stop near the error at which the source's did, or after the
    first step from an error that is `enough`."""
    model, theirs = module.model, source.model
    series = all(isinstance(own.network, SeriesNetwork) for own in (model, theirs))
    if series and model.recipe.network.sees == theirs.recipe.network.sees:
        if _layout(theirs) != _layout(model):
            return say(f"note: {source.path} has other heads or inputs, so this run starts afresh")
        if model.rule.basis is not None and model.recipe.network.sees == "state":
            _carry_over(theirs, model)
    try:
        module.start_from(theirs.network.state_dict())
    except RuntimeError:
        raise InputError(
            f"the network of {source.path} has other sizes than this run's; --init-from needs the "
            "same history, network and number of outputs"
        ) from None
    if module.newton:
        curve = source.progress.curve
        if source.progress.finished and curve and not source.config.recipe.training.tolerance:
            # Near its end, the error varies about twofold from one sample to the next.
            enough = max(enough, min(2 * curve[-1]["loss"], settings.SHORT))
        module.newton.course = replace(module.newton.course, enough=enough)


def last_step_from(source: Trained) -> float:
    """The error from which one more step makes a solution about as accurate as the `source`."""
    errors = (source._accuracy or {}).get("path_error", {}).values()
    return min(_GAIN * max([_ROUNDING, *filter(None, errors)]), PATH_ERROR)


def _layout(model: Model) -> list[object]:
    """Other parameters, or another release, may give an economy other heads or another state."""
    network, bends = model.network, model.bends and model.bends.entries.tolist()
    shapes = {name: value.shape for name, value in model.economy.steady.state.items()}
    mapped = model.rule.basis is not None and not model.by_rows
    sizes = None if mapped else [network.sizes, network.encoder.size]
    return [network.names, sizes, bends, [*shapes.items()]]


@torch.no_grad()
def _carry_over(source: Model, model: Model) -> None:
    """Each calibration reduces a large state to directions of its own, and may move its heads along
    others too. So the series is put between the linear maps from one's to the other's."""
    ours, theirs = model.network, source.network
    before, now = source.rule.basis, model.rule.basis
    assert isinstance(ours, SeriesNetwork) and isinstance(theirs, SeriesNetwork)
    assert before is not None and now is not None
    inputs = torch.linalg.lstsq(now, before, driver="gelsd").solution
    saved = theirs.series.snapshot()
    whitening = inputs @ saved["whitening"]
    sides = inputs.new_tensor([[-1.0], [1.0]])
    saved |= {
        "mean": saved["mean"] @ saved["whitening"] @ torch.linalg.pinv(whitening),
        "whitening": whitening,
        "box": (_NO_FENCE * sides).expand(2, len(inputs)),
    }
    # Heads with an output for each cell have the same outputs in every calibration.
    if not model.by_rows:
        maps = [_between(a, b) for a, b in zip(theirs.heads, ours.heads, strict=True)]
        outputs = torch.block_diag(*maps)
        saved["weights"] = saved["weights"] @ outputs
        saved["limits"] = sides * (saved["limits"].abs().amax(0) @ outputs.abs())
    ours.series.load_state_dict(saved)


def _between(source: Any, head: Any) -> Tensor:
    """The raw inputs [source's, head's] that move `head` as each of the source's moves it."""

    def slopes(own: Any) -> Tensor:
        moves = _STEP * torch.eye(own.size + 1, own.size, dtype=torch.float64)
        values = own(moves).reshape(len(moves), -1)
        return (values[:-1] - values[-1]) / _STEP

    return slopes(source) @ torch.linalg.pinv(slopes(head), rtol=1e-6)

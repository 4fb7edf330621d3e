"""The one change that would do most for an inaccurate run, where one is known."""

from typing import NamedTuple

from seqspace.checks.improvement import Findings
from seqspace.model.choices import chosen
from seqspace.model.recipe import Recipe
from seqspace.networks.series import SeriesNetwork
from seqspace.newton import settings
from seqspace.shocks.quadrature import count_nodes
from seqspace.training.trained import Trained

_COARSE = "the expectations are too coarse, so"
_MANY_NODES, _FINE_TOLERANCE = 1024, 1e-4


class Remedy(NamedTuple):
    """cut_short: the run got fewer steps than it needed, so being inaccurate is no failure."""

    text: str
    cut_short: bool = False


def remedy(solution: Trained, findings: Findings) -> Remedy:
    model, progress = solution.model, solution.progress
    training, network = model.recipe.training, model.recipe.network
    heads = dict(zip(model.network.names, model.network.heads, strict=True))
    usual = chosen(Recipe(), model.economy, model.process, heads, model.linear)  # type: ignore[arg-type]
    newton = training.method == "newton"
    if not progress.finished and progress.steps < solution.full_steps:
        wanted = "was cut off after" if newton else "took"
        usual_steps = "" if newton else f" of the usual {solution.full_steps}"
        text = f"the run {wanted} {progress.steps} steps{usual_steps}, so raise trainer.max_steps"
        return Remedy(text, cut_short=True)
    if findings.from_quadrature > 0.5:
        assert training.nodes is not None and usual.training.nodes and usual.training.quadrature
        if len(model.quadrature) < count_nodes(
            model.process, usual.training.nodes, usual.training.quadrature
        ):
            return Remedy(f"{_COARSE} raise training.nodes to {usual.training.nodes}")
        nodes = max(_MANY_NODES if findings.in_reports else 256, 4 * len(model.quadrature))
        return Remedy(f"{_COARSE} set training.quadrature to sobol and training.nodes to {nodes}")
    if not newton:
        if usual.training.method == "newton" and not model.economy.recipe():
            return Remedy("set training.method to newton")
        return Remedy(f"raise trainer.max_steps to {4 * progress.steps}")
    if network.sees == "shocks":
        return Remedy("set network.sees to state")
    small = [
        f"network.{name} to {getattr(usual.network, name)}"
        for name in ("width", "degree")
        if getattr(network, name) < getattr(usual.network, name)
    ]
    if small:
        return Remedy(f"the network is too small, so raise {' and '.join(small)}")
    assert training.batch_size and usual.training.batch_size
    assert isinstance(model.network, SeriesNetwork)
    room = training.batch_size // settings.STATES_PER_FEATURE
    # More states do nothing for a run that was told to stop so far from the truth.
    loose = not progress.stalled and (training.tolerance or 0) > settings.SHORT
    if training.batch_size < usual.training.batch_size and not loose:
        return Remedy(f"raise training.batch_size to {usual.training.batch_size}")
    if not progress.stalled and (training.tolerance or 1) > _FINE_TOLERANCE:
        return Remedy(f"lower training.tolerance to {_FINE_TOLERANCE}")
    if len(model.network.series) >= settings.PRUNED * room and not findings.lost:
        return Remedy(
            "the network has as many features as its sample can bear, so raise "
            f"training.batch_size to {4 * training.batch_size}"
        )
    return Remedy(f"training had stopped gaining when it ended, after {progress.steps} steps")

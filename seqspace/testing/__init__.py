"""Checks that any economy must pass, for its author's own tests."""

from pathlib import Path
from typing import Any

from seqspace.base.threads import threads
from seqspace.config.files import nested, settings_for
from seqspace.config.resolution import Config, EconomyLike, merge, resolve
from seqspace.contract.mistakes import in_authors_terms
from seqspace.contract.shapes import check_shapes
from seqspace.testing.device import check_device
from seqspace.testing.paths import check_paths
from seqspace.testing.rest import check_names, check_rest
from seqspace.training.modules import module_for

__all__ = ["check_economy"]

# Enough to run all of training's code, with SOAP's basis refreshed on the second step.
_SMALL = {
    "training": {"batch_size": 4, "pool_batches": 1, "burn_in": 0},
    "optimizer": {"refresh": 1},
}


def check_economy(
    economy: EconomyLike | Path, *, steady_tolerance: float = 1e-4, **settings: Any
) -> None:
    """Raise `InputError`, naming the method and the remedy, at the first of these that fails:

    - every method returns the right shapes, and every name refers to something;
    - the steady state repeats itself, and each residual's mean size there is at most
      `steady_tolerance`, which needs raising only if the steady state is approximate on purpose;
    - values, residuals and gradients are finite along simulated paths;
    - the paths in a batch do not affect each other;
    - the loss has a gradient in every head;
    - in each stage, a training step keeps to the module's device and dtype and never reads a
      tensor back. It runs on PyTorch's `meta` device, so it needs no GPU.

    `economy` and `settings`, such as `calibration={"beta": 0.9}`, are as in `seqspace.solve`.
    """
    config = _configure(economy, nested(settings))
    config.economy._finishes = False
    with threads(config.recipe.training.threads), in_authors_terms(config.economy):
        check_shapes(config.economy)
        check_names(config.economy)
        check_rest(config.economy, steady_tolerance)
        check_paths(module_for(config))
        check_device(module_for(config))


def _configure(economy: EconomyLike | Path, settings: dict[str, Any]) -> Config:
    # Only gradient steps run on the `meta` device, and the economy's code is the same for both.
    settings = merge(merge(_SMALL, settings), {"training": {"method": "gradient"}})
    if isinstance(economy, str | Path):
        return resolve(merge(settings_for(economy), settings))
    return resolve(settings, economy)

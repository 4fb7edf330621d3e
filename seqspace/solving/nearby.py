"""A solution's neighbours: the same economy and settings under other parameters."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from seqspace.base.errors import InputError
from seqspace.base.notices import notify
from seqspace.config.resolution import merge
from seqspace.solving.loading import cautions, vouched_for
from seqspace.solving.request import Request, run_request
from seqspace.solving.solution import Solution
from seqspace.study.starts import State
from seqspace.training.trained import Trained


def settings_beside(source: Trained, calibration: Mapping[str, Any]) -> dict[str, Any]:
    """The source's whole config, so that its quadrature and its network stay as they are."""
    return merge(source.config.to_dict(), {"calibration": calibration})


def recalibrated(
    source: Trained, calibration: Mapping[str, Any], out: str | Path | None, *, overwrite: bool
) -> Solution:
    if not calibration:
        raise InputError("give the parameters to change, as in recalibrated(beta=0.97)")
    settings, model = settings_beside(source, calibration), source.model
    if source.config.recipe.training.method == "newton":
        # A few steps are over before more devices have started.
        quiet = {"enable_progress_bar": False, "logger": False, "devices": 1, "num_nodes": 1}
        settings = merge(settings, {"trainer": quiet})
    cover = None if model.cover is None else State(model, model.cover)
    solution = run_request(
        Request(
            settings=settings, economy=type(source.economy), out=out, overwrite=overwrite,
            init_from=source, cover=cover, nearby=True,
        )
    )  # fmt: skip
    if solution is None:
        raise SystemExit(0)  # This rank only helped to train.
    for caution in cautions(vouched_for(solution)):
        notify(caution)
    return solution

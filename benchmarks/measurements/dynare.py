"""Every stochastic Dynare file in a folder, against Dynare's own solutions.

It needs Dynare 5 with Octave, unless their answers are in the cache.
"""

import contextlib
import io
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import seqspace
from benchmarks.measurements import Request
from benchmarks.measurements.fitting import trained
from benchmarks.measurements.solving import solve
from benchmarks.processes import apart
from benchmarks.records import Row
from benchmarks.references.dynare import Reference, is_stochastic, reference
from seqspace.solving.paths import Paths

SECONDS = 120
# Dynare's third order is trusted where its second is this near to it, in standard deviations.
_TRUSTED = 0.01
# These repeat another file's model and calibration, so they are only read and linearised.
COPIES = {
    "BP2020_order_4/BP2020_CES": "BP2020_CES",
    "FV_et_al_2007_ABCD_minreal": "FV_et_al_2007_ABCD",
    **dict.fromkeys(("Collard_2001_example1", "example1_reporting", "example3"), "example1"),
}


def names(request: Request) -> list[str]:
    if request.corpus is None:
        return []
    files = filter(is_stochastic, sorted(request.corpus.rglob("*.mod")))
    return [file.relative_to(request.corpus).with_suffix("").as_posix() for file in files]


def measure(name: str, seed: int, request: Request) -> Row:
    assert request.corpus is not None
    file, seconds = request.corpus / f"{name}.mod", request.seconds or SECONDS
    exact = reference(file, request.cache / name)
    if isinstance(exact, str):
        return {"verdict": "no reference", "reason": exact}
    row: Row = {"variables": len(exact.variables), "shocks": len(exact.shocks)}
    row |= {"linear": exact.linear, "dynare_seconds": round(exact.seconds, 2)}
    row |= apart(SECONDS, _as_read, file, exact)
    if original := next((of for copy, of in COPIES.items() if name.endswith(copy)), None):
        return row | {"verdict": "copy", "reason": original}
    if "scale" not in row:
        return row
    row |= apart(seconds, _as_meant, file, exact, row["scale"], seed)
    if small := _trusted(exact, row["scale"]):
        row["small_scale"] = small
        if small < row["scale"]:
            found = apart(seconds // 2, _when_small, file, exact, small, seed)
            row |= {"small_failure": found} if "verdict" in found else found
    return row


def _as_meant(file: Path, exact: Reference, scale: float, seed: int) -> Row:
    with tempfile.TemporaryDirectory() as out, contextlib.redirect_stderr(io.StringIO()):
        row, solution = solve(file, out, seed=seed, options={"shock_scale": scale})
    if solution and _trusted(exact, scale) == scale:
        row |= _against_third(solution, exact, scale)
    return row


def _when_small(file: Path, exact: Reference, scale: float, seed: int) -> Row:
    """The third order is the judge here, so the solution's own check is left out."""
    with contextlib.redirect_stderr(io.StringIO()):
        module = trained(seqspace.economy(file, options={"shock_scale": scale}), seed=seed)
    return _against_third(Paths(module.model.double(), module.config), exact, scale)


def _columns(exact: Reference) -> list[str]:
    return ["t_value" if name == "t" else name for name in exact.variables]


def _path(solution: Any, exact: Reference, draws: np.ndarray) -> np.ndarray:
    """[periods, variables], on draws [periods, shocks]."""
    path = solution.simulate(shocks=pd.DataFrame(draws, columns=exact.shocks))
    return path[_columns(exact)].to_numpy()


def _response_gap(linear: Paths, exact: Reference) -> float:
    """The largest gap to Dynare's first order, as a fraction of that variable's peak."""
    count, periods, _ = exact.responses.shape
    impulses = np.zeros((count + 1, periods, count))
    impulses[np.arange(count), 0, np.arange(count)] = 1
    *shocked, calm = (_path(linear, exact, draws) for draws in impulses)
    gaps = np.abs(np.stack(shocked) - calm - exact.responses).max((0, 1))
    peaks = np.abs(exact.responses).max((0, 1))
    # A variable that does not move is held to a thousandth of the typical peak.
    return float(
        (gaps / np.maximum(peaks, 1e-3 * np.median(peaks[peaks > 1e-9 * peaks.max()]))).max()
    )


def _worst_gap(path: np.ndarray, orders: np.ndarray) -> float:
    """To the third of `orders` [3, periods, variables], over what moves at first order."""
    first, _, third = orders.std(1)
    moving = (first > third / 2) & (first > 1e-11 * np.maximum(1, np.abs(orders[0, 0])))
    gaps = np.abs(path - orders[2]).mean(0)[moving] / third[moving]
    return float(np.nan_to_num(gaps, nan=np.inf).max()) if moving.any() else np.inf


def _as_read(file: Path, exact: Reference) -> Row:
    """The steady state, the linear responses, and the scale that the file's warning names."""
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            economy = seqspace.economy(file)
        steady, module = seqspace.steady(economy), seqspace.EquilibriumModule(economy)
        # What `solution.linear()` gives, which needs no training.
        linear = Paths(module.model.linearised(), module.config)
    except seqspace.InputError as error:
        return {"verdict": "refused", "reason": str(error)}
    advice = re.search(r"shock_scale (\S+)$", "".join(economy.cautions()))
    ours = np.array([steady[name] for name in _columns(exact)])
    return {
        "scale": float(advice[1]) if advice else 1.0,
        "steady_gap": float((np.abs(ours - exact.steady) / np.maximum(1, abs(exact.steady))).max()),
        "response_gap": _response_gap(linear, exact),
    }


def _trusted(exact: Reference, most: float) -> float | None:
    """The largest scale up to `most` at which the third order is trusted."""
    if exact.scales is None or exact.paths is None:
        return None
    with np.errstate(all="ignore"):
        gaps = {
            float(s): _worst_gap(p[1], p) for s, p in zip(exact.scales, exact.paths, strict=True)
        }
    return next((scale for scale, gap in gaps.items() if scale <= most and gap < _TRUSTED), None)


def _against_third(solution: Any, exact: Any, scale: float) -> Row:
    orders = exact.paths[list(exact.scales).index(scale)]
    ours = _worst_gap(_path(solution, exact, exact.draws), orders)
    return {"our_gap": ours, "second_gap": _worst_gap(orders[1], orders)}

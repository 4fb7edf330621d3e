"""What a user would run instead: classical solvers, and the `sequence-jacobian` package.

Times are the processor's, without imports and compilation.
"""

import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

import seqspace
from benchmarks.households import documented, linear_responses
from benchmarks.measurements import Request
from benchmarks.processes import apart
from benchmarks.records import Row
from benchmarks.references import den_haan, growth, krusell_smith, paths, two_asset
from benchmarks.references.catalogue import CASES
from benchmarks.truths import gaps, true_path

SECONDS = 400
CLASSICAL = {
    **dict.fromkeys(("ar2", "news", "countries", "epstein_zin"), "projection"),
    **dict.fromkeys(("zero_bound", "irreversible", "sudden_stop", "search"), "time iteration"),
}
# The last two are the examples of docs/households.md.
LINEAR = ("krusell-smith", "hank", "two-asset", "huggett", "hours")
Responses = Mapping[str, Any]


def names(request: Request) -> list[str]:
    return ["growth", *CLASSICAL, "den-haan", *LINEAR]


def measure(name: str, seed: int, request: Request) -> Row:
    special = {"growth": _growth, "den-haan": _den_haan}
    work = special.get(name, _linear if name in LINEAR else _classical)
    return apart(request.seconds or SECONDS, work, name)


def _timed(work: Callable[..., Any], *arguments: Any, **named: Any) -> tuple[Any, float]:
    start = time.process_time()
    return work(*arguments, **named), round(time.process_time() - start, 3)


def _classical(name: str) -> Row:
    """The solver behind the true path, at half its fineness."""
    shocks, exact = paths.reference(name)
    path, seconds = _timed(paths.solved, name, 0, shocks, fineness=paths.FINENESS - 1)
    return {"solver": CLASSICAL[name], "seconds": seconds, "gaps": gaps(path, exact)}


def _growth(name: str) -> Row:
    policy, seconds = _timed(growth.time_iteration, CASES[name].default, degree=5)
    exact = paths.reference(name)[1]
    capital = [exact.K.iloc[0]]
    for log_tfp in np.log(exact.A.to_numpy()[:-1]):
        capital.append(policy(np.array([log_tfp]), np.array(capital[-1:]))[0])
    found = gaps(pd.DataFrame({"K": capital}), exact[["K"]])
    return {"solver": "time iteration", "seconds": seconds, "gaps": found}


def _den_haan(name: str) -> Row:
    """On a quarter of the true path's points, and a fifth of its periods."""
    economy, truth = seqspace.economy(name), true_path(name)
    assert truth is not None
    regimes = den_haan.seeded_regimes(economy, 2000, 0)
    solved, seconds = _timed(den_haan.classic, economy, regimes, points=250, tolerance=1e-5)
    path = pd.DataFrame({"K": solved.simulate(truth.regime.to_numpy())})
    found = gaps(path, truth[["K"]])
    return {"solver": "Krusell and Smith's algorithm", "seconds": seconds, "gaps": found}


def _linear(name: str) -> Row:
    """Each side finds the steady state and the linear responses. Its first turn compiles it."""
    warm = _economy(name, small=True)
    linear_responses(warm)
    _package(name, warm)
    economy = _economy(name)
    ours, our_seconds = _timed(linear_responses, economy)
    theirs, seconds = _timed(_package, name, economy)
    gap = max(
        float(np.abs(ours[shock][variable] - path).max() / np.abs(path).max())
        for shock, responses in theirs.items()
        for variable, path in responses.items()
    )
    return {
        "solver": "sequence-jacobian, linear", "seconds": seconds, "our_seconds": our_seconds,
        "response_gap": gap,
    }  # fmt: skip


def _economy(name: str, *, small: bool = False) -> Any:
    if name in ("huggett", "hours"):
        return documented(name.title())()
    if name == "two-asset" and small:
        return seqspace.economy(name, options={"points": 10, "illiquid_points": 16})
    return seqspace.economy(name)


def _package(name: str, economy: Any) -> Responses:
    from benchmarks.references import households

    if name == "two-asset":
        return two_asset.package_responses(economy)
    if name == "krusell-smith":
        logs, rest = krusell_smith.linear_solution(economy)[1], seqspace.steady(economy)
        return {"tfp": {n: economy.calibration.sigma * rest[n] * logs[n] for n in ("K", "C")}}
    return getattr(households, name)(economy)[1]

"""The references' paths on seeded shocks, which are kept on disk."""

import hashlib
import inspect
import json
import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.references import sudden_stop
from benchmarks.references.catalogue import CASES

_TEMPORARY = Path(tempfile.gettempdir(), "seqspace-references")
FINENESS = 2


def seeded_shocks(name: str, index: int) -> pd.DataFrame:
    case, random = CASES[name], np.random.default_rng(index)
    if name != "sudden_stop":
        draws = random.standard_normal((case.periods, len(case.shocks)))
        return pd.DataFrame(draws, columns=list(case.shocks))
    matrix = sudden_stop.income_chain(case.calibrations[index])[1]
    states = [len(matrix) // 2]
    for _ in range(case.periods):
        states.append(random.choice(len(matrix), p=matrix[states[-1]]))
    return pd.DataFrame({"income": states[1:]})


def solved(name: str, index: int, shocks: pd.DataFrame, **settings: float) -> pd.DataFrame:
    case = CASES[name]
    columns = {shock: shocks[shock].to_numpy() for shock in case.shocks}
    return pd.DataFrame(case.solver(case.calibrations[index], columns, **settings))


def _cache_file(name: str, index: int) -> Path:
    """Named by the calibration and the solver's source, so that a stale path is never read."""
    case, here = CASES[name], Path(__file__).parent
    sources = (name, "common", "projection", "linear_productivity")
    parts = [case.calibrations[index], case.periods, FINENESS, inspect.getsource(seeded_shocks)]
    parts += [(here / f"{source}.py").read_text(encoding="utf-8") for source in sources]
    digest = hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:12]
    folder = os.environ.get("SEQSPACE_REFERENCES") or _TEMPORARY
    return Path(folder, f"{name}-{index}-{digest}.csv")


def reference(name: str, index: int = 0) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Seeded shocks, and the independent solver's path on them.

    They are kept in the folder that SEQSPACE_REFERENCES names, or else in a temporary one.
    """
    file, shocks = _cache_file(name, index), list(CASES[name].shocks)
    if not file.exists():
        drawn = seeded_shocks(name, index)
        file.parent.mkdir(parents=True, exist_ok=True)
        draft = file.with_suffix(f".{os.getpid()}")
        drawn.join(solved(name, index, drawn, fineness=FINENESS)).to_csv(draft, index=False)
        draft.replace(file)
    table = pd.read_csv(file)
    return table[shocks], table.drop(columns=shocks)


def path_gaps(path: pd.DataFrame, exact: pd.DataFrame) -> dict[str, float]:
    """Each variable's mean absolute gap over the periods of `path`, in standard deviations of the
    whole of `exact`. A path that is not finite is infinitely far."""
    gaps = (path[exact.columns] - exact.iloc[: len(path)]).abs().mean(skipna=False) / exact.std()
    return {str(name): float(gap) for name, gap in gaps.fillna(np.inf).items()}

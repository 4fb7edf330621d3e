"""One module for each table of results. Each has `names(request)`, which lists its rows, and
`measure(name, seed, request)`, which gives one."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Request:
    """corpus: a folder of Dynare files. cache: where Dynare's answers are kept.
    seconds: the limit on each solve, in the place of its table's own."""

    corpus: Path | None
    cache: Path
    seconds: int | None

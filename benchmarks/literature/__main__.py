"""Solves each of these economies with default settings: python -m benchmarks.literature"""

import tempfile
import time
import warnings

import seqspace
from benchmarks.literature.catalogue import ECONOMIES, SEEDS, table
from benchmarks.publishing import Row, publish, record
from seqspace.base.memory import keep_freed_memory


def measured(kind: type[seqspace.Economy], seed: int) -> Row:
    with tempfile.TemporaryDirectory() as out, warnings.catch_warnings(action="ignore"):
        start = time.process_time()
        try:
            solution = seqspace.solve(kind(), out=out, seed=seed)
        except seqspace.SolutionError:
            solution = seqspace.load(out, kind)
        accuracy = solution.accuracy()
    row = {key: accuracy[key] for key in ("verdict", "warnings", "path_error")}
    return row | {"seed": seed, "seconds": time.process_time() - start}


if __name__ == "__main__":
    keep_freed_memory()
    for kind in ECONOMIES:
        record("literature", kind.name, [measured(kind, seed) for seed in SEEDS])
    publish(table())

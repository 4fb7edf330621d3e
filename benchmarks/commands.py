"""Runs the command line in a process of its own, and measures it."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measure import by_dotted_name
from benchmarks.publishing import Row

OURS = Path(sys.executable).with_name("seqspace")


def timed(program: Path, *words: str) -> Row:
    """The seconds from start to exit, and the peak memory."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    start, nowhere = time.perf_counter(), subprocess.DEVNULL
    process = subprocess.Popen([program, *words], stdout=nowhere, stderr=nowhere, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in (0, 3):  # A failed verdict is a result too.
        raise SystemExit(f"{program} {' '.join(words)} ended with status {process.returncode}")
    gigabytes = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    return {"seconds": time.perf_counter() - start, "gigabytes": gigabytes}


def solved(program: Path, economy: str, *flags: str, report: bool = False) -> Row:
    """A whole `solve`, with what its check found, and perhaps the time of its report."""
    with tempfile.TemporaryDirectory() as out:
        row = timed(program, "solve", economy, "--out", out, *flags)
        accuracy = json.loads(Path(out, "accuracy.json").read_text("utf-8"))
        if report:
            row["report_seconds"] = timed(program, "report", out)["seconds"]
    kept = ("steps", "train_seconds", "verdict", "warnings", "path_error")
    row |= {key: accuracy[key] for key in kept if key in accuracy}
    return row | {"figures": by_dotted_name(accuracy["residuals"])}

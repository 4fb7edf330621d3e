"""Runs each piece of work in a process of its own, on one thread and for a limited time."""

import multiprocessing
import os
import resource
import signal
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

from benchmarks.records import Row

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
# Processes are forked from one that has made these imports and nothing else.
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["seqspace.cli.solve", "seqspace.api", "seqspace.solving.request"])


def gigabytes(usage: resource.struct_rusage) -> float:
    return round(usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6), 2)


def apart(seconds: int, work: Callable[..., Row], *arguments: Any) -> Row:
    """What `work` returns. Its verdict is "stopped" after so many seconds of the processor's."""
    ours, theirs = _FORKS.Pipe(duplex=False)
    process = _FORKS.Process(target=_serve, args=(theirs, seconds, work, arguments))
    process.start()
    theirs.close()
    try:
        return ours.recv()
    except EOFError:
        process.join()
        if process.exitcode == -signal.SIGXCPU:
            return {"verdict": "stopped", "seconds": seconds}
        return _ended(process.exitcode)
    finally:
        process.join()


def _serve(pipe: Connection, seconds: int, work: Callable[..., Row], arguments: Any) -> None:
    from seqspace.base.memory import keep_freed_memory

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_CPU, (seconds, resource.getrlimit(resource.RLIMIT_CPU)[1]))
    keep_freed_memory()  # As the command line does.
    warnings.simplefilter("ignore")
    try:
        pipe.send(work(*arguments))
    except Exception as error:  # A defect, which gets its row like any other failure.
        pipe.send({"verdict": "crashed", "reason": f"{type(error).__name__}: {error}"})


def command(seconds: int, *words: str) -> Row:
    """Runs the command line, and gives its time from start to exit and its peak memory."""
    limited = ["sh", "-c", f'ulimit -c 0; ulimit -S -t {seconds}; exec "$@"', "sh"]
    start, nowhere = time.perf_counter(), subprocess.DEVNULL
    process = subprocess.Popen(
        [*limited, sys.executable, "-m", "seqspace", *words], stdout=nowhere, stderr=nowhere
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode == -signal.SIGXCPU:
        return {"verdict": "stopped", "seconds": seconds}
    if process.returncode not in (0, 3):  # A failed verdict is a result too.
        return _ended(process.returncode)
    return {"seconds": round(time.perf_counter() - start, 1), "gigabytes": gigabytes(usage)}


def _ended(status: int | None) -> Row:
    if status in (130, -signal.SIGINT, -signal.SIGTERM):
        raise KeyboardInterrupt
    return {"verdict": "crashed", "reason": f"exit status {status}"}

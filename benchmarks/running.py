"""Measures the chosen rows, several at a time, and records each as soon as it is known."""

import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from fnmatch import fnmatch
from importlib import import_module
from types import ModuleType
from typing import NamedTuple

from benchmarks.measurements import Request
from benchmarks.records import Row, hardware, recall, record, worst
from seqspace.base.console import percent

TABLES = ("shipped", "cases", "others", "dynare", "honesty", "devices")


class Job(NamedTuple):
    table: str
    name: str
    seed: int


def _module(table: str) -> ModuleType:
    return import_module(f"benchmarks.measurements.{table}")


def chosen(
    tables: Sequence[str], only: Sequence[str], seeds: Sequence[int], request: Request
) -> list[Job]:
    """`only` has patterns for a row's name, or for any part of it between slashes."""
    return [
        Job(table, name, seed)
        for seed in seeds
        for table in tables
        for name in _module(table).names(request)
        if any(fnmatch(part, pattern) for pattern in only for part in (name, *name.split("/")))
    ]


def is_recorded(job: Job) -> bool:
    return any(
        (row["name"], row["seed"]) == job[1:] and row.get("verdict") != "crashed"
        for row in recall(job.table)
    )


def run(jobs: Sequence[Job], request: Request, at_once: int) -> bool:
    """False if a measurement crashed. A solve that fails is a result like any other."""
    pool = ThreadPoolExecutor(at_once)
    try:
        pending = [pool.submit(_measured, job, request) for job in jobs]
        verdicts = [each.result().get("verdict") for each in as_completed(pending)]
    finally:
        pool.shutdown(cancel_futures=True)
    return "crashed" not in verdicts


def _measured(job: Job, request: Request) -> Row:
    start = time.perf_counter()
    row = {"name": job.name, "seed": job.seed}
    row |= _module(job.table).measure(job.name, job.seed, request) | {"hardware": hardware()}
    record(job.table, row)
    took = time.perf_counter() - start
    print(f"[{took:4.0f} s] {job.table} {job.name}, seed {job.seed}: {summary(row)}", flush=True)
    return row


def summary(row: Row) -> str:
    parts = [row.get("verdict"), f"{row['seconds']:g} s" if "seconds" in row else None]
    for key, label in (("gaps", "gap"), ("path_error", "stated")):
        if row.get(key):
            value, variable = worst(row[key])
            parts.append(f"{label} {percent(value)} in {variable}")
    return ", ".join(filter(None, [*parts, row.get("reason", "")[:160]])) or "done"

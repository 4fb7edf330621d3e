"""Measured rows, kept as JSON under results/ with a file for each table."""

import json
import math
import os
import platform
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

from filelock import FileLock

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "benchmarks" / "results"
Row = dict[str, Any]


def hardware() -> str:
    cpu, info = platform.processor(), Path("/proc/cpuinfo")
    lines = info.read_text("utf-8").splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    cpu = names[0] if names else cpu
    return f"{os.cpu_count()} cores ({cpu}), PyTorch {metadata.version('torch')}"


def recall(table: str) -> list[Row]:
    path = RESULTS / f"{table}.json"
    return json.loads(path.read_text("utf-8")) if path.exists() else []


def record(table: str, row: Row) -> None:
    """Add a row, or replace the one with its name and seed. The file is never half written."""
    RESULTS.mkdir(exist_ok=True)
    with FileLock(RESULTS / ".lock"):
        rows = {(each["name"], each["seed"]): each for each in [*recall(table), row]}
        lines = ",\n".join(json.dumps(rows[key]) for key in sorted(rows))
        draft = RESULTS / f".{table}.json"
        draft.write_text(f"[\n{lines}\n]\n", "utf-8")
        draft.replace(RESULTS / f"{table}.json")


def worst(figures: Mapping[str, float | None]) -> tuple[float, str]:
    """The largest figure and its name. One that is missing or not a number counts as infinite."""
    return max(
        (math.inf if value is None or math.isnan(value) else value, name)
        for name, value in figures.items()
    )

"""Where measurements go: JSON under results/, and tables between markers in the docs."""

import json
import os
import platform
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "benchmarks" / "results"
DOCS = ROOT / "docs"
Row = dict[str, Any]
Lines = list[list[str]]


def hardware() -> str:
    cpu, info = platform.processor(), Path("/proc/cpuinfo")
    if info.exists():
        names = [line for line in info.read_text().splitlines() if line.startswith("model name")]
        cpu = names[0].partition(":")[2].strip() if names else cpu
    return f"{os.cpu_count()} cores ({cpu}), PyTorch {metadata.version('torch')}"


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 3 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"


def recall(name: str) -> list[Row]:
    path = RESULTS / f"{name}.json"
    return json.loads(path.read_text()) if path.exists() else []


def store(name: str, rows: Iterable[Row]) -> None:
    """Write results as JSON, a row to a line."""
    RESULTS.mkdir(exist_ok=True)
    lines = ",\n".join(json.dumps(row) for row in rows)
    (RESULTS / f"{name}.json").write_text(f"[\n{lines}\n]\n")


def record(name: str, economy: str, rows: Iterable[Row]) -> None:
    """Replace one economy's rows in a file of results."""
    others = [row for row in recall(name) if row["economy"] != economy]
    store(name, others + [{"economy": economy, "hardware": hardware()} | row for row in rows])


def publish(page: str, marker: str, header: list[str], lines: Lines, note: str) -> None:
    """Print a table, and merge it into the one between its markers in a page of the docs.

    Lines are grouped by their first cell, which a blank continues. Groups that were not measured
    this time stay as they are.
    """
    print(_markdown(header, lines), note, sep="\n\n")
    start, end = f"<!-- {marker} -->", f"<!-- /{marker} -->"
    before, _, rest = (DOCS / page).read_text().partition(start)
    old, found, after = rest.partition(end)
    if not found:
        raise SystemExit(f"docs/{page} has no place for this table; add {start} and {end}")
    cells = [line[2:-2].split(" | ") for line in old.splitlines() if line.startswith("| ")]
    groups = _grouped(cells[2:] if cells[:1] == [header] else []) | _grouped(lines)
    table = _markdown(header, [line for group in groups.values() for line in group])
    (DOCS / page).write_text(f"{before}{start}\n{table}\n\n{note}\n{end}{after}")


def _grouped(lines: Lines) -> dict[str, Lines]:
    groups: dict[str, Lines] = {}
    name = ""
    for line in lines:
        name = line[0] or name
        groups.setdefault(name, []).append(line)
    return groups


def _markdown(header: list[str], lines: Lines) -> str:
    return "\n".join(f"| {' | '.join(line)} |" for line in [header, ["---"] * len(header), *lines])

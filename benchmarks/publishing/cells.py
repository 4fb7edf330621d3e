"""Markdown for tables and their cells. A cell for several seeds gives the worst of them."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from benchmarks.records import Row, recall, worst
from seqspace.base.console import percent


def table(header: Sequence[str], lines: Sequence[Sequence[str]]) -> str:
    """Nothing without lines. A column that is blank throughout is left out."""
    kept = [index for index in range(len(header)) if any(line[index] for line in lines)]
    rows = [header, ["---"] * len(header), *lines] if lines else []
    return "\n".join(f"| {' | '.join(row[index] for index in kept)} |" for row in rows)


def runs_of(results: str, names: Iterable[str]) -> dict[str, list[Row]]:
    """The rows of each name that has any, in the order of `names`."""
    rows = recall(results)
    groups = {name: [row for row in rows if row["name"] == name] for name in names}
    return {name: runs for name, runs in groups.items() if runs}


def duration(seconds: float) -> str:
    if seconds >= 180:
        return f"{seconds / 60:.1f} min"
    return f"{seconds:.2g} s" if seconds < 9.95 else f"{seconds:.0f} s"


def longest(runs: Sequence[Row], key: str = "seconds") -> str:
    times = [run[key] for run in runs if key in run]
    return duration(max(times)) if times else ""


def verdict(runs: Sequence[Row]) -> str:
    if len(runs) == 1:
        return runs[0]["verdict"]
    counts = Counter(run["verdict"] for run in runs)
    return ", ".join(f"{word} ({count} of {len(runs)})" for word, count in counts.items())


def largest(runs: Sequence[Row], key: str) -> str:
    found = [worst(run[key]) for run in runs if run.get(key)]
    if not found:
        return ""
    value, variable = max(found)
    return f"{share(value)} in `{variable}`"


def share(value: float) -> str:
    if value == float("inf"):
        return "not finite"
    return "under 0.0001%" if value < 1e-6 else percent(value)


def cause(reason: str) -> str:
    """A message without its place and its advice."""
    text = re.sub(r"^\S+, line \d+: ", "", reason).partition(";")[0].replace("\n", " ")
    return re.sub(r"([|*\[])", r"\\\1", text).replace("<", "&lt;")

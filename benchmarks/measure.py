"""One solve, measured: its errors, its distance from independent solvers, its time and memory."""

import json
import os
import platform
import resource
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

RESULTS = Path(__file__).parent / "results"
DOCS = Path(__file__).parents[1] / "docs"
Row = dict[str, Any]


def hardware() -> str:
    cpu, info = platform.processor(), Path("/proc/cpuinfo")
    if info.exists():
        names = [line for line in info.read_text().splitlines() if line.startswith("model name")]
        cpu = names[0].partition(":")[2].strip() if names else cpu
    return f"{os.cpu_count()} cores of an {cpu} CPU, PyTorch {metadata.version('torch')}"


def _solve_here(settings: Mapping[str, Any], references: bool) -> Row:
    import seqspace
    from seqspace.memory import keep_freed_memory

    keep_freed_memory()  # As the command line does.
    warnings.simplefilter("ignore")
    sections = {name: value for name, value in settings.items() if name != "economy"}
    sections["trainer"] = sections.get("trainer", {}) | {"enable_progress_bar": False}
    with tempfile.TemporaryDirectory() as folder:
        try:
            solution = seqspace.solve(settings["economy"], out=folder, **sections)
        except seqspace.SolutionError:
            solution = seqspace.load(folder)
        except seqspace.InputError as error:
            return {"verdict": "refused", "warnings": [str(error)], "figures": {}}
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    accuracy = solution.accuracy()
    figures = {"seconds": accuracy["train_seconds"], "steps": accuracy["steps"]}
    figures["gigabytes"] = peak / (1e9 if sys.platform == "darwin" else 1e6)
    for name, errors in accuracy["residuals"].items():
        figures |= {f"{name}.{s}": errors[s] for s in ("mean", "p90", "p999")}
        figures |= {f"{name}.worst.{s}": value for s, value in errors["worst"].items()}
    reference = solution.economy.name.replace("-", "_")
    if references and (Path(__file__).parent / "references" / f"{reference}.py").exists():
        figures |= import_module(f"benchmarks.references.{reference}").figures(solution)
    return {"verdict": accuracy["verdict"], "warnings": accuracy["warnings"], "figures": figures}


def solve(settings: Mapping[str, Any], *, references: bool = True) -> Row:
    """Solve a config in a process of its own, so that the peak memory is that solve's."""
    words = [sys.executable, "-m", "benchmarks.measure", json.dumps([settings, references])]
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    done = subprocess.run(words, stdout=subprocess.PIPE, text=True, check=True, env=environment)
    return {"settings": settings, **json.loads(done.stdout.splitlines()[-1])}


def results(
    name: str, cases: Iterable[Mapping[str, Any]], redo: Callable[[str], bool], jobs: int
) -> list[Row]:
    """A row for each config. Those of economies that `redo` declines come from the last run."""
    path = RESULTS / f"{name}.json"
    RESULTS.mkdir(exist_ok=True)

    def saved() -> dict[str, Row]:
        rows = json.loads(path.read_text()) if path.exists() else []
        return {json.dumps(row["settings"]): row for row in rows}

    cases = list(cases)
    with ThreadPoolExecutor(jobs) as pool:
        for row in pool.map(solve, [case for case in cases if redo(case["economy"])]):
            print(json.dumps(row["settings"]), row["verdict"], *row["warnings"], file=sys.stderr)
            rows = saved() | {json.dumps(row["settings"]): row}
            path.write_text(json.dumps(list(rows.values()), indent=1))
    rows = saved()
    return [rows[key] for key in map(json.dumps, cases) if key in rows]


def publish(page: str, marker: str, header: list[str], rows: list[list[str]], note: str) -> None:
    """Print a table, and put it between its markers in a page of the docs."""
    lines = [header, ["---"] * len(header), *rows]
    table = "\n".join(f"| {' | '.join(line)} |" for line in lines) + f"\n\n{note}"
    print(table)
    start, end = f"<!-- {marker} -->", f"<!-- /{marker} -->"
    before, _, rest = (DOCS / page).read_text().partition(start)
    (DOCS / page).write_text(f"{before}{start}\n{table}\n{end}{rest.partition(end)[2]}")


if __name__ == "__main__":
    print(json.dumps(_solve_here(*json.loads(sys.argv[1]))))

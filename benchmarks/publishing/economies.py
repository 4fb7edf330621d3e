"""The tables of shipped economies, of users' economies, and of the solvers beside them."""

from functools import reduce
from operator import getitem

from benchmarks.measurements.cases import CASES
from benchmarks.measurements.shipped import ECONOMIES, VARIANTS
from benchmarks.publishing.cells import (
    cause,
    duration,
    largest,
    longest,
    runs_of,
    share,
    table,
    verdict,
)
from benchmarks.records import Row, recall


def _label(name: str) -> str:
    return f"`{' '.join([name.partition('/')[0], *VARIANTS.get(name, ())])}`"


def _others() -> list[Row]:
    return [row for row in recall("others") if "solver" in row]


def _instead(name: str) -> str:
    found = [row for row in _others() if row["name"] in (name, name.replace("-", "_"))]
    return f"{found[0]['solver']}: {duration(found[0]['seconds'])}" if found else ""


def headline() -> str:
    lines = [
        [_label(name), longest(runs), verdict(runs), largest(runs, "path_error"), _instead(name)]
        for name, runs in runs_of("shipped", ECONOMIES).items()
    ]
    return table(["`seqspace solve`", "time", "verdict", "path error", "or else run"], lines)


def shipped() -> str:
    lines = []
    for name, runs in runs_of("shipped", [*ECONOMIES, *VARIANTS]).items():
        memory = max(run.get("gigabytes", 0) for run in runs)
        lines.append([
            _label(name), verdict(runs), largest(runs, "path_error"), largest(runs, "gaps"),
            longest(runs), longest(runs, "train_seconds"), f"{memory:.1f} GB" if memory else "",
            _instead(name),
        ])  # fmt: skip
    header = ["economy", "verdict", "path error", "true gap", "time", "training", "memory"]
    return table([*header, "or else run"], lines)


def paper() -> str:
    lines = []
    for name, runs in runs_of("shipped", [*ECONOMIES, *VARIANTS]).items():
        runs = [run for run in runs if run.get("published")]
        for residual, limits in runs[0]["published"].items() if runs else ():
            for statistic, published in limits.items():
                keys = [residual, *statistic.split(".")]
                values = [reduce(getitem, keys, run["residuals"]) for run in runs]
                ours = max(float("inf") if value is None else value for value in values)
                figure, states = f"`{residual}.{statistic}`", f"{runs[0]['states']:,}"
                lines.append([_label(name), figure, share(ours), share(published), states])
    return table(["economy", "residual", "here", "the paper", "states checked"], lines)


def cases() -> str:
    lines = [
        [
            f"`{name}`", CASES[name].about, verdict(runs), largest(runs, "path_error"),
            largest(runs, "gaps"), CASES[name].truth, longest(runs), _instead(name),
        ]
        for name, runs in runs_of("cases", CASES).items()
    ]  # fmt: skip
    header = ["economy", "what it is", "verdict", "path error", "true gap", "truth from", "time"]
    return table([*header, "or else run"], lines)


def cases_headline() -> str:
    runs = runs_of("cases", CASES)
    missed = [f"`{n}`" for n, own in runs.items() if any(r["verdict"] != "passed" for r in own)]
    count = f"Of {len(runs)} economies written with no solver setting, {len(runs) - len(missed)}"
    return f"{count} pass{'; not ' * bool(missed)}{', '.join(missed)}." if runs else ""


def messages() -> str:
    lines = [
        [f"`{row['name']}`", str(row["seed"]), row["verdict"], cause(row.get("reason", ""))]
        for row in recall("shipped") + recall("cases")
        if row["verdict"] != "passed"
    ]
    return table(["economy", "seed", "verdict", "first message"], lines)


def classical() -> str:
    lines = [
        [f"`{row['name']}`", row["solver"], duration(row["seconds"]), largest([row], "gaps")]
        for row in _others()
        if "gaps" in row
    ]
    return table(["economy", "solver", "time", "its gap"], lines)


def linear() -> str:
    lines = [
        [f"`{row['name']}`", share(row["response_gap"]), longest([row], "our_seconds"),
         longest([row])]
        for row in _others()
        if "response_gap" in row
    ]  # fmt: skip
    return table(["economy", "gap in responses", "seqspace", "sequence-jacobian"], lines)


def devices() -> str:
    lines = [
        [f"`{row['name']}`", f"{row['operations']:,}", str(row["reads"])]
        for row in recall("devices")
        if "operations" in row
    ]
    return table(["economy", "operations", "reads of the device"], lines)

"""The tables of published Dynare files."""

import statistics
from collections.abc import Sequence

from benchmarks.publishing.cells import cause, duration, longest, share, table
from benchmarks.records import Row, recall

_STEADY, _RESPONSES, _NEAR_ENOUGH = 1e-6, 1e-5, 2e-4


def _rows() -> list[Row]:
    """Each file's first seed."""
    return list({row["name"]: row for row in reversed(recall("dynare"))}.values())[::-1]


def _distinct() -> list[Row]:
    return [row for row in _rows() if row["verdict"] not in ("no reference", "copy")]


def _nonlinear() -> list[Row]:
    return [row for row in _distinct() if "scale" in row and not row["linear"]]


def _agrees(row: Row) -> bool:
    return row.get("steady_gap", 1) <= _STEADY and row.get("response_gap", 1) <= _RESPONSES


def _is_near(row: Row) -> bool:
    return "our_gap" in row and row["our_gap"] < max(row["second_gap"] / 3, _NEAR_ENOUGH)


def _count(met: Sequence[bool]) -> str:
    return f"{sum(met)} of {len(met)}" if met else ""


def _passed(rows: Sequence[Row]) -> str:
    return _count([row["verdict"] == "passed" for row in rows])


def _median(key: str) -> str:
    times = [row[key] for row in _nonlinear() if key in row]
    return duration(statistics.median(times)) if times else ""


def summary() -> str:
    rows, nonlinear = _distinct(), _nonlinear()
    read = [row for row in rows if "scale" in row]
    lines = [
        ["refused when read", _count([r["verdict"] == "refused" and r not in read for r in rows])],
        ["read: steady state and responses equal Dynare's", _count([_agrees(r) for r in read])],
        ["linear: passed", _passed([row for row in read if row["linear"]])],
        ["nonlinear, at their own shocks: passed",
         _passed([row for row in nonlinear if row["scale"] == 1])],
        ["nonlinear, whose shocks had to be scaled: passed",
         _passed([row for row in nonlinear if row["scale"] != 1])],
        ["nonlinear: stopped at the time limit",
         _count([row["verdict"] == "stopped" for row in nonlinear])],
        ["nonlinear, at small shocks: near Dynare's third order",
         _count([_is_near(row) for row in nonlinear if "small_scale" in row])],
        ["nonlinear: median time of a global solution and its check", _median("seconds")],
        ["nonlinear: median time of Dynare's perturbation", _median("dynare_seconds")],
    ]  # fmt: skip
    found = table(["files", "measured"], [line for line in lines if line[1]])
    if missed := [f"`{_name(row)}`" for row in nonlinear if row["verdict"] != "passed"]:
        found += f"\n\nThese do not pass: {', '.join(missed)}."
    return found


def headline() -> str:
    rows = _nonlinear()
    scaled = sum(row["scale"] != 1 and row["verdict"] == "passed" for row in rows)
    text = (
        f"Of the distinct nonlinear files that it reads in DSGE_mod and Dynare's examples, "
        f"{_passed(rows)} pass, {scaled} of them only after their shocks are scaled down. The "
        f"median file takes {_median('seconds')}, and Dynare's perturbation of it "
        f"{_median('dynare_seconds')}."
    )
    return text if rows else ""


def _name(row: Row) -> str:
    *folders, stem = row["name"].split("/")
    twins = [other for other in _rows() if other["name"].endswith(f"/{stem}")]
    return f"{folders[-1]}/{stem}" if len(twins) > 1 else stem


def _against_third(row: Row) -> str:
    if "small_scale" not in row:
        return ""
    if "our_gap" not in row:
        return f"{row['small_scale']:g}: not solved"
    return f"{row['small_scale']:g}: {share(row['our_gap'])} ({share(row['second_gap'])})"


def files() -> str:
    lines = [
        [
            f"`{_name(row)}`",
            f"{row['variables']}, {row['shocks']}{', linear' * row['linear']}"
            if "variables" in row else "",
            ", ".join(f"{row[key]:.0e}" for key in ("steady_gap", "response_gap") if key in row),
            _against_third(row), f"{row['scale']:g}" if "scale" in row else "",
            ": ".join(filter(None, [row["verdict"], cause(row.get("reason", ""))])),
            longest([row]), longest([row], "dynare_seconds"),
        ]
        for row in _rows()
    ]  # fmt: skip
    header = [
        "file", "variables, shocks", "gap in steady state, responses",
        "small scale: our gap (order 2's)", "scale", "verdict", "time", "Dynare",
    ]  # fmt: skip
    return table(header, lines)

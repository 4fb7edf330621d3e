"""Times `seqspace solve NAME` for each shipped economy, beside release 005dd7d.

RELEASE is the `seqspace` program in an environment that has that release and its plugins.
"""

import argparse
from pathlib import Path

from benchmarks.case_tables import worst
from benchmarks.commands import OURS, solved
from benchmarks.publishing import Row, Table, duration, judged, measured_on, publish, recall, record
from seqspace.base.console import percent

# How many times sooner than the release each must be. It has no `hank`, whose bar is in seconds.
SOONER = {
    "growth": 3, "olg": 2.5, "krusell-smith": 4, "den-haan": 4, "firms": 2.5, "retirement": 2.5,
}  # fmt: skip
HANK_SECONDS, REPORT_SECONDS, MOST_RISE = 90, 15, 1.5
# A residual below this is rounding, and its ratio to the release's means nothing.
_ROUNDING = 1e-10


def largest(row: Row) -> str:
    errors = row["path_error"]
    variable = max(errors, key=lambda name: worst({name: errors[name]}))
    return f"{percent(errors[variable])} in `{variable}`"


def _against_the_release(row: Row) -> list[str]:
    if "release" not in row:
        return ["", judged(f"{HANK_SECONDS} s", row["seconds"] <= HANK_SECONDS), ""]
    then, bar = row["release"], SOONER[row["economy"]]
    sooner = then["seconds"] / row["seconds"]
    rise = max(
        value / then["figures"][name]
        for name, value in row["figures"].items()
        if name.partition(".")[2] == "mean" and then["figures"].get(name, 0) > _ROUNDING
    )
    return [
        duration(then["seconds"]),
        judged(f"{sooner:.1f} ({bar:g})", sooner >= bar),
        judged(f"{rise:.2g}", rise <= MOST_RISE),
    ]


def table() -> Table:
    lines = [
        [
            f"`{row['economy']}`", duration(row["seconds"]), duration(row["train_seconds"]),
            f"{row['gigabytes']:.1f} GB", *_against_the_release(row),
            judged(duration(row["report_seconds"]), row["report_seconds"] <= REPORT_SECONDS),
        ]
        for row in recall("shipped")
    ]  # fmt: skip
    header = [
        "economy", "`solve`", "of that, training", "memory", "release 005dd7d",
        "times sooner (bar)", "mean residual over the release's", "`report`",
    ]  # fmt: skip
    note = (
        f"One run each of seed 0, on {measured_on('shipped')}. The residual is the one that has "
        f"risen most, and its bar is {MOST_RISE}. The report's is {REPORT_SECONDS} s."
    )
    return Table("docs/speed.md", "shipped", header, lines, note)


def main() -> None:
    names = [*SOONER, "hank"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.shipped", description=__doc__)
    parser.add_argument("release", type=Path, metavar="RELEASE")
    parser.add_argument("--only", nargs="+", choices=names, default=names, metavar="ECONOMY")
    arguments = parser.parse_args()
    for name in arguments.only:
        row = solved(OURS, name, report=True)
        if name in SOONER:
            row["release"] = solved(arguments.release, name)
        record("shipped", name, [row])
    publish(table())


if __name__ == "__main__":
    main()

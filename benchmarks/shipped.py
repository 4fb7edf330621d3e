"""Times `seqspace solve NAME` and its report for each shipped economy."""

import argparse

from benchmarks.case_tables import worst
from benchmarks.commands import OURS, solved
from benchmarks.publishing import Row, Table, duration, measured_on, publish, recall, record
from seqspace.base.console import percent

NAMES = ("growth", "olg", "krusell-smith", "den-haan", "firms", "retirement", "hank")


def largest(row: Row) -> str:
    errors = row["path_error"]
    variable = max(errors, key=lambda name: worst({name: errors[name]}))
    return f"{percent(errors[variable])} in `{variable}`"


def table() -> Table:
    lines = [
        [
            f"`{row['economy']}`", duration(row["seconds"]), duration(row["train_seconds"]),
            f"{row['steps']:,}", f"{row['gigabytes']:.1f} GB", duration(row["report_seconds"]),
        ]
        for row in recall("shipped")
    ]  # fmt: skip
    header = ["economy", "`solve`", "of that, training", "steps", "memory", "`report`"]
    note = f"One run each of seed 0, on {measured_on('shipped')}."
    return Table("docs/speed.md", "shipped", header, lines, note)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.shipped", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=NAMES, default=NAMES, metavar="ECONOMY")
    for name in parser.parse_args().only:
        record("shipped", name, [solved(OURS, name, report=True)])
    publish(table())


if __name__ == "__main__":
    main()

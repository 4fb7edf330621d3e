"""The economies, and the table of their results."""

from benchmarks.case_tables import worst
from benchmarks.literature.disasters import Disasters
from benchmarks.literature.habits import Habits
from benchmarks.literature.portfolio import Portfolio
from benchmarks.literature.regimes import Regimes
from benchmarks.publishing import Table, duration, measured_on, recall
from seqspace import Economy
from seqspace.base.console import percent

SEEDS = (0, 1, 2)
ECONOMIES: dict[type[Economy], str] = {
    Portfolio: "Devereux and Sutherland (2011)",
    Disasters: "Gourio (2012)",
    Regimes: "Davig and Leeper (2007)",
    Habits: "Jermann (1998)",
}


def table() -> Table:
    lines = []
    for kind, source in ECONOMIES.items():
        rows = [row for row in recall("literature") if row["economy"] == kind.name]
        errors = [worst(row["path_error"]) for row in rows if row["verdict"] == "passed"]
        lines.append([
            f"`{kind.name}`", source, ", ".join(row["verdict"] for row in rows),
            percent(max(errors)) if errors else "", duration(max(row["seconds"] for row in rows)),
        ])  # fmt: skip
    header = ["economy", "after", "seeds 0 to 2", "largest path error of a pass", "longest time"]
    note = f"On one thread of {measured_on('literature')}."
    return Table("docs/accuracy.md", "literature", header, lines, note)

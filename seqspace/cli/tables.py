"""Tables as the commands print them: aligned, or as CSV."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TextIO

from seqspace.base.console import percent
from seqspace.checks.verdict import statistic
from seqspace.contract.economy import Economy
from seqspace.study.csv_rows import as_text

if TYPE_CHECKING:
    import pandas as pd

_STATISTICS = ("mean", "p90", "p999")
_MOST_VARIABLES = 8


def write_csv(table: "pd.DataFrame", file: TextIO) -> None:
    """Numbers in full, and titles and words that stay text in a spreadsheet."""
    titles = [as_text(str(title)) for title in table.columns]
    texts = {
        title: column.map(lambda cell: as_text(cell) if isinstance(cell, str) else cell)
        for title, column in table.items()
        if column.dtype.kind == "O"
    }
    table = table.copy() if texts else table
    for title, column in texts.items():
        table[title] = column
    table.to_csv(file, header=titles, index=False, lineterminator="\n")


def print_table(header: Sequence[str], rows: Sequence[Sequence[Any]], *, numbers: bool) -> None:
    """With `numbers`, every column after the first is aligned to the right."""
    lines = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = [
            cell.rjust(width) if numbers and index else cell.ljust(width)
            for index, (cell, width) in enumerate(zip(line, widths, strict=True))
        ]
        print("  ".join(cells).rstrip())


def print_accuracy(economy: Economy, accuracy: Mapping[str, Any]) -> None:
    """The path errors, and each residual's errors with the published ones beside them."""
    rows = []
    for name, errors in accuracy["residuals"].items():
        published = economy.published.get(name, {})
        has_cells = any(errors["worst"][s] != errors[s] for s in _STATISTICS)
        for label, prefix in [(name, ""), ("  at the worst cell", "worst.")][: 1 + has_cells]:
            paper = [published.get(prefix + s) for s in _STATISTICS]
            rows.append([
                label,
                *(percent(statistic(errors, prefix + s)) for s in _STATISTICS),
                "" if prefix else percent(errors["max"]),
                " / ".join(f"{100 * p:g}%" if p else "-" for p in paper) if any(paper) else "",
            ])  # fmt: skip
    print(
        f"{accuracy['economy']}: {accuracy['steps']} steps in {accuracy['train_seconds']:.0f} s, "
        f"checked on {accuracy['states']} fresh states\n"
    )
    if errors := accuracy.get("path_error"):
        worst = sorted(
            errors, key=lambda name: -(math.inf if errors[name] is None else errors[name])
        )
        shown = [[name, percent(errors[name])] for name in worst[:_MOST_VARIABLES]]
        print_table(["variable", "path error, of its s.d."], shown, numbers=True)
        hidden = len(worst) - len(shown)
        print(f"and {hidden} with smaller errors\n" if hidden else "")
    last = "published mean / p90 / p99.9" if economy.published else ""
    print_table(["residual", "mean", "p90", "p99.9", "max", last], rows, numbers=True)
    if accuracy.get("bounds"):
        print()
        shares = [[name, percent(share)] for name, share in accuracy["bounds"].items()]
        print_table(["bound", "share of time binding"], shares, numbers=True)
    print(f"\nverdict: {accuracy['verdict']}")

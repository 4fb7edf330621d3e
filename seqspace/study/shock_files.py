"""Reads a scenario of shocks from a file or a table. Nothing here imports PyTorch."""

import difflib
import itertools
import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from seqspace.base.errors import InputError
from seqspace.base.notices import listed, notify
from seqspace.base.text_files import read_text
from seqspace.study.clocks import CALENDAR, first_out_of_order
from seqspace.study.csv_rows import Row, find_table, from_text, number
from seqspace.study.dates import looks_dated

if TYPE_CHECKING:
    import pandas as pd

Scenario = dict[str, list[float]]
"""Every shock's value in each period: standard deviations, or a Markov state's index. A table of
several paths also gives each row's path, under `PATH`."""

PATH = "path"

# Training all but never draws a shock beyond this many standard deviations.
LARGEST_TRUSTED = 6.0
_SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "average"}


@dataclass(frozen=True)
class Columns:
    """shocks: each shock's number of states, or None if it is Gaussian.
    variables: the other columns of a simulation's output, which are passed over."""

    shocks: Mapping[str, int | None]
    variables: Collection[str] = ()

    def shock_in(self, title: str) -> str | None:
        """The shock that a column's title names. Exact spellings come before loose ones."""
        if title in self.shocks:
            return title
        if title in self.variables:
            return None
        matches = [name for name in self.shocks if plain(name) == plain(title)]
        return matches[0] if len(matches) == 1 else None

    def shock_near(self, title: str) -> str | None:
        """The shock that an unknown title may have been meant for."""
        written = plain(title)
        for name in self.shocks:
            wanted = plain(name)
            if (
                f" {wanted} " in " {} ".format(re.sub(r"[\W_]+", " ", written))
                or sorted(wanted) == sorted(written)
                or (min(len(written), len(wanted)) >= 3 and wanted[:3] == written[:3])
                or difflib.SequenceMatcher(None, wanted, written).ratio() > 0.65
            ):
                return name
        return None

    def likeness(self, cells: list[str]) -> int:
        """How much a row looks like a header."""
        return sum(
            4 if self.shock_in(cell) else plain(cell) == "t" or cell in self.variables
            for cell in cells
        )


def read_file(path: str | Path, columns: Columns) -> Scenario:
    text, source = read_text(path), str(path)
    names = {*columns.shocks, *columns.variables}
    table = find_table(text, source, columns.likeness, names) or find_table(
        text, source, lambda cells: sum(bool(columns.shock_near(cell)) for cell in cells)
    )
    if table is None:
        raise InputError(
            f"{source} has no header that names a shock; start it with a row such as "
            f"{','.join(columns.shocks)}"
        )
    (line, header), rows = table
    return _scenario(header, rows, columns, source, line)


def read_frame(frame: "pd.DataFrame", columns: Columns) -> Scenario:
    """Rows are counted from 0, as periods are."""
    titles = [from_text(str(title).strip()) for title in frame.columns]
    kept = [i for i, title in enumerate(titles) if title not in columns.variables]
    cells = [map(str, frame.iloc[:, i].tolist()) for i in kept]
    rows = ((t, row) for t, *row in zip(range(len(frame)), *cells, strict=True))
    return _scenario([titles[i] for i in kept], rows, columns, "shocks", index=index_levels(frame))


def index_levels(frame: "pd.DataFrame") -> dict[str, list[str]]:
    """The levels of a frame's index by name. Levels with no names make one date together."""
    index = frame.index
    levels = [[*map(str, index.get_level_values(i))] for i in range(index.nlevels)]
    if None in index.names:
        return {"": [*map(" ".join, zip(*levels, strict=True))]}
    return dict(zip(map(str, index.names), levels, strict=True))


def plain(title: str) -> str:
    return " ".join(re.sub(r"[_-]", " ", title.strip("#'\" ")).casefold().split())


def _note_disorder(
    source: str,
    header: Sequence[str],
    others: Mapping[int, list[str]],
    index: Mapping[str, list[str]],
) -> None:
    """Warns if time skips or runs backwards in the index, or in a column that is no shock."""
    places, clocks = [], []
    for position, cells in others.items():
        title = "" if header[position].startswith("Unnamed: ") else plain(header[position])
        # A column with no title counts the rows only if it comes first.
        if (title in CALENDAR and (title or not position)) or looks_dated(cells):
            places.append(f"column {header[position] or position + 1!r}")
            clocks.append((title, cells))
    places += ["the index"] * len(index)
    clocks += [(plain(name), cells) for name, cells in index.items()]
    if (wrong := first_out_of_order(clocks)) is not None:
        notify(
            f"{source}: {places[wrong]} does not rise in equal steps; it is ignored, and each row "
            "is the period after the row above"
        )


def _scenario(
    header: Sequence[str],
    rows: Iterable[Row],
    columns: Columns,
    source: str,
    top: int = -1,
    index: Mapping[str, list[str]] | None = None,
) -> Scenario:
    """`top` is the header's row, if it has one. `index` is as `index_levels` gives it."""
    positions, unknown = _match(header, columns, source if top < 0 else f"{source}, row {top}")
    others: dict[int, list[str]] = {
        position: []
        for position, title in enumerate(header)
        if position not in positions.values() and title not in columns.variables
    }
    scenario: Scenario = {name: [] for name in columns.shocks}
    marks: dict[str, int] = {}
    lines = [top]
    for line, cells in rows:
        cells = checked_row(cells, len(header), source, line)
        lines.append(line)
        for position, column in others.items():
            column.append(cells[position])
        for name, position in positions.items():
            try:
                scenario[name].append(shock_value(cells[position], columns.shocks[name]))
                note_decimal_mark(cells[position], line, marks)
            except InputError as error:
                where = f"{source}, row {line}, column {header[position]!r}"
                raise InputError(f"{where}: {error}") from None
    if len(lines) == 1:
        raise InputError(f"{source} has no rows of shocks; give one row for each period")

    # With one column, a cell left empty looks like a blank row.
    if len(header) == 1 and lines[-1] - lines[0] >= len(lines):
        gap = next(line + 1 for line, after in itertools.pairwise(lines) if after > line + 1)
        notify(f"{source}: blank rows, such as row {gap}, are no periods; write 0 for no shock")
    if PATH in unknown:
        unknown.remove(PATH)
        scenario[PATH] = _paths(others.pop(header.index(PATH)), source)
        periods = scenario[PATH].count(0)
        others = {position: cells[:periods] for position, cells in others.items()}
        index = {name: cells[:periods] for name, cells in (index or {}).items()}
    unknown = [title for title in unknown if not looks_dated(others[header.index(title)])]
    if unknown:
        notify(f"{source}: ignored {listed(unknown)}; the shocks are {listed([*columns.shocks])}")
    _note_disorder(source, header, others, index or {})
    for name, states in columns.shocks.items():
        if name not in positions:
            scenario[name] = [0.0] * (len(lines) - 1)
            meaning = "is zero" if states is None else "is in state zero"
            notify(f"{source} has no column {name!r}, so that shock {meaning} in every period")
        elif states is None:
            note_if_extreme(name, max(scenario[name], key=abs))
    return scenario


def checked_row(cells: list[str], width: int, source: str, line: int) -> list[str]:
    """A period's cells, as many as the header has."""
    if any(cells[width:]):
        raise InputError(
            f"{source}, row {line} has {len(cells)} cells and the header has {width}; "
            "name every column, and use semicolons between numbers with decimal commas"
        )
    if cells and plain(cells[0].rstrip(":")) in _SUMMARIES:
        raise InputError(f"{source}, row {line}: {cells[0]!r} is no period; delete the row")
    return cells + [""] * (width - len(cells))


def _paths(labels: list[str], source: str) -> list[float]:
    """Each row's path, counted from 0."""
    lengths = [len([*rows]) for _, rows in itertools.groupby(labels)]
    if len(set(lengths)) > 1 or len(lengths) > len(set(labels)):
        raise InputError(
            f"{source}: the paths in column {PATH!r} differ in length or are mixed; give each the "
            "same periods, one path below another"
        )
    return [row // lengths[0] for row in range(len(labels))]


def _match(header: Sequence[str], columns: Columns, place: str) -> tuple[dict[str, int], list[str]]:
    """Each shock's position in the header, and the titles that mean nothing here."""
    harmless = {*CALENDAR, *map(plain, columns.variables)}
    positions: dict[str, int] = {}
    unknown = []
    for position, title in enumerate(header):
        name = columns.shock_in(title)
        if name in positions:
            raise InputError(
                f"{place}: columns {positions[name] + 1} and {position + 1} both name the shock "
                f"{name!r}; keep one"
            )
        if name:
            positions[name] = position
        elif plain(title) not in harmless and not title.startswith("Unnamed: "):
            if near := columns.shock_near(title):
                raise InputError(
                    f"{place}, column {position + 1}: {title!r} is not a shock; did you mean "
                    f"{near!r}? Rename or delete the column"
                )
            unknown.append(title)
    if unknown and not positions:
        raise InputError(
            f"{place}: no column names a shock (found {listed(unknown)}); the shocks are "
            f"{listed([*columns.shocks])}"
        )
    return positions, unknown


def shock_value(cell: str, states: int | None) -> float:
    if not cell:
        raise InputError("the cell is empty; write 0 for no shock")
    value = number(cell)
    if states == 2 and cell.lower() in ("false", "true"):
        value = float(cell.lower() == "true")
    if states is not None and (value is None or not is_state(value, states)):
        raise InputError(
            f"{cell[:40]!r} is not a state; write a whole number from 0 to {states - 1}"
        )
    if value is None or not math.isfinite(value):
        raise InputError(f"{cell[:40]!r} is not a number; write standard deviations, such as -1.5")
    return value


def note_decimal_mark(cell: str, line: int, marks: dict[str, int]) -> None:
    """Where both marks occur, one of them may be grouping thousands."""
    for mark, other in (".,", ",."):
        if mark in cell:
            marks.setdefault(mark, line)
            if other in marks:
                raise InputError(
                    f"{cell!r} has the decimal mark {mark!r}, but row {marks[other]} has "
                    f"{other!r}; use one throughout"
                )


def is_state(value: float, states: int) -> bool:
    return 0 <= value < states and value == int(value)


def note_if_extreme(name: str, size: float) -> None:
    if abs(size) > LARGEST_TRUSTED:
        notify(
            f"a {name!r} shock of {size:g} standard deviations is far beyond those that the "
            "solution was trained and checked on, so its accuracy there is unknown"
        )

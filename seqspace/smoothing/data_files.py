"""Reads observed series from a file or a table. Nothing here imports PyTorch."""

import itertools
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from seqspace.base.errors import InputError, unknown_name
from seqspace.base.notices import listed, notify
from seqspace.base.text_files import read_text
from seqspace.study.clocks import CALENDAR, first_out_of_order
from seqspace.study.csv_rows import Row, find_table, from_text, number
from seqspace.study.dates import looks_dated
from seqspace.study.shock_files import (
    checked_row,
    index_levels,
    note_decimal_mark,
    plain,
    shock_value,
)

# How FRED, spreadsheets, R, Stata and pandas write a cell with no value.
_MISSING = {
    "",
    ".",
    "..",
    "-",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "#nv",
    "nan",
    "<na>",
    "nd",
    "none",
    "null",
}
_MOST_SPANS = 5


@dataclass(frozen=True)
class Data:
    """series: each one's values, NaN where not observed. regimes: each Markov shock's states.
    dates: the rows' labels, if they have any. index: that of the DataFrame that they came from."""

    series: dict[str, list[float]]
    regimes: dict[str, list[float]]
    dates: list[str] | None
    index: pd.Index | None

    def __len__(self) -> int:
        return len(next(iter(self.series.values())))

    def date(self, row: int) -> str:
        return (self.dates and self.dates[row].strip()) or f"period {row}"

    def listed(self, chosen: Iterable[Any]) -> str:
        """The rows that are true, as in "2008Q4 to 2009Q2, 2020Q2"."""
        runs = itertools.groupby(enumerate(chosen), lambda pair: bool(pair[1]))
        spans = [[row for row, _ in rows] for inside, rows in runs if inside]
        names = [" to ".join(map(self.date, sorted({rows[0], rows[-1]}))) for rows in spans]
        more = sum(map(len, spans[_MOST_SPANS:]))
        return ", ".join(names[:_MOST_SPANS]) + f" and {more} more" * bool(more)


@dataclass(frozen=True)
class Names:
    """variables: what a column may be. observed: if any, the only ones to read.
    shocks: each one's number of states, or None if it is Gaussian."""

    variables: Sequence[str]
    observed: Sequence[str]
    shocks: Mapping[str, int | None]

    def of(self, title: str) -> str | None:
        """What a column's title names. Exact spellings come before loose ones."""
        known = [*self.variables, *self.shocks]
        if title in known:
            return title
        matches = [name for name in known if plain(name) == plain(title)]
        return matches[0] if len(matches) == 1 and plain(title) not in CALENDAR else None


def read_data(data: Any, names: Names) -> Data:
    if isinstance(data, str | os.PathLike):
        return _read_file(os.fspath(data), names)
    try:
        frame = pd.DataFrame(data)
    except (TypeError, ValueError):
        raise InputError(
            "data must be a file's path, a DataFrame, or a dict of lists of one length"
        ) from None
    header = [from_text(str(title).strip()) for title in frame.columns]
    known = frame.astype(object).where(frame.notna(), "")
    columns = [map(_text, known.iloc[:, at].tolist()) for at in range(len(header))]
    rows = [(t, cells) for t, *cells in zip(range(len(frame)), *columns, strict=True)]
    clocks = _clocks(header, rows, names)
    if not clocks and pd.api.types.is_integer_dtype(frame.index):
        if first_out_of_order([("", [*map(str, frame.index)])]) is not None:
            notify(
                "data: the index skips or runs backwards, but each row counts as the period after "
                "the row above; keep a row for every period, blank if need be"
            )
    elif not clocks:
        labels = frame.index.astype(str) if frame.index.nlevels == 1 else frame.index
        clocks = [(plain(n), cells) for n, cells in index_levels(frame.set_axis(labels)).items()]
    return _data(header, rows, clocks, names, "data", frame.index)


def _text(cell: Any) -> str:
    return str(cell).removesuffix(" 00:00:00")


def _read_file(path: str, names: Names) -> Data:
    text = read_text(path)
    table = find_table(
        text, path, lambda cells: sum(bool(names.of(cell)) for cell in cells), names.variables
    )
    if table is None:
        raise InputError(
            f"{path} has no header that names a variable; name its columns as in the model, such "
            f"as {listed([*(names.observed or names.variables)])}"
        )
    (top, header), body = table
    rows = [(line, checked_row(cells, len(header), path, line)) for line, cells in body]
    clocks = _clocks(header, rows, names)
    if not clocks:
        rows = [*_with_blank_rows(rows, top, text.split("\n"), len(header), path)]
    return _data(header, rows, clocks, names, path, None)


def _with_blank_rows(
    rows: list[Row], top: int, lines: list[str], width: int, source: str
) -> Iterator[Row]:
    """Where no dates say otherwise, a row of empty cells between two others is a period."""
    for (before, _), (line, cells) in itertools.pairwise([(top, []), *rows]):
        for blank in range(before + 1, line) if before > top else ():
            if not lines[blank - 1].strip(',;|\t" ') and (
                lines[blank - 1].strip(" ") or width == 1
            ):
                notify(f"{source}: an empty row counts as a period in which nothing is observed")
                yield blank, [""] * width
        yield line, cells


def _clocks(
    header: Sequence[str], rows: Sequence[Row], names: Names
) -> list[tuple[str, list[str]]]:
    """The columns of time. Dates outrank a mere count of the rows."""
    dates, counts = [], []
    for at, given in enumerate(header):
        title = "" if given.startswith("Unnamed: ") else plain(given)
        cells = [row[at] for _, row in rows]
        if names.of(given) or not any(cells):
            continue
        if looks_dated(cells) or (title in CALENDAR and title not in ("", "t", "index", "obs")):
            dates.append((title, cells))
        elif title in CALENDAR and (title or not at):
            counts.append((title, cells))
    return dates or counts


def _data(
    header: Sequence[str], rows: list[Row], clocks: list[tuple[str, list[str]]], names: Names,
    source: str, index: pd.Index | None,
) -> Data:  # fmt: skip
    positions = _positions(header, rows, names, source)
    if not rows:
        raise InputError(f"{source} has no rows of data; give one row for each period")
    values: dict[str, list[float]] = {name: [] for name in positions}
    marks: dict[str, int] = {}
    for (line, cells), (name, at) in itertools.product(rows, positions.items()):
        try:
            states = names.shocks.get(name)
            values[name].append(shock_value(cells[at], states) if states else _value(cells[at]))
            if not math.isnan(values[name][-1]):
                note_decimal_mark(cells[at], line, marks)
        except InputError as error:
            raise InputError(f"{source}, row {line}, column {header[at]!r}: {error}") from None
    dates = [*map(" ".join, zip(*(cells for _, cells in clocks), strict=True))] or None
    if dates and _newest_first(clocks, dates, [line for line, _ in rows], source):
        values, dates = {name: cells[::-1] for name, cells in values.items()}, dates[::-1]
        index = None if index is None else index[::-1]
    if dates == [*map(str, range(len(rows)))]:
        dates = None
    regimes = {name: values.pop(name) for name in names.shocks if name in values}
    empty = [name for name, cells in values.items() if all(map(math.isnan, cells))]
    if len(empty) == len(values):
        raise InputError(f"{source} has no value for {listed(empty)}; fill in some cells")
    if empty:
        notify(f"{source} has no value for {listed(empty)}, so that is not observed")
    return Data(values, regimes, dates, index)


def _positions(
    header: Sequence[str], rows: Sequence[Row], names: Names, source: str
) -> dict[str, int]:
    """The place in the header of each series and each Markov shock, in the model's order."""
    found: dict[str, int] = {}
    ignored = []
    for at, title in enumerate(header):
        if (name := names.of(title)) in found:
            raise InputError(
                f"{source}: columns {found[name] + 1} and {at + 1} both name {name!r}; keep one"
            )
        if name:
            found[name] = at
        elif plain(title) not in CALENDAR and not title.startswith("Unnamed: "):
            ignored += [] if looks_dated([cells[at] for _, cells in rows]) else [title]
    wanted = names.observed or names.variables
    series = [name for name in wanted if name in found]
    if not series:
        raise InputError(
            f"{source}: no column names a series to observe; name them as in the model, such as "
            f"{listed([*wanted])}"
        )
    for title in ignored:
        lacking = [name for name in wanted if name not in found]
        if "did you mean" in str(near := unknown_name("column", title, lacking)):
            raise InputError(f"{source}: {near} Rename or delete it")
    chains = [name for name, states in names.shocks.items() if states]
    if lacking := [name for name in chains if name not in found]:
        raise InputError(
            f"{source} has no column {lacking[0]!r}; the smoother recovers only Gaussian shocks, "
            "so give that Markov shock's state in every period"
        )
    if ignored := ignored + [name for name in found if name not in series + chains]:
        notify(f"{source}: ignored {listed(ignored)}; the observed series are {listed(series, 12)}")
    if lacking := [name for name in names.observed if name not in found]:
        notify(f"{source} has no column {listed(lacking)}, so that is not observed")
    return {name: found[name] for name in series + chains}


def _value(cell: str) -> float:
    if cell.casefold() in _MISSING:
        return math.nan
    if (value := number(cell)) is None or not math.isfinite(value):
        raise InputError(
            f"{cell[:40]!r} is not a number; write it plainly, in the variable's own units, or "
            "leave the cell blank"
        )
    return value


def _newest_first(
    clocks: list[tuple[str, list[str]]], dates: list[str], lines: list[int], source: str
) -> bool:
    """Raises `InputError` if the dates run in equal steps neither way."""

    def even(rows: slice) -> bool:
        return first_out_of_order([(title, cells[rows]) for title, cells in clocks]) is None

    # The rows of a forecast may come without dates.
    count = max(row + 1 for row, date in enumerate(dates) if date.strip())
    undated = [row for row in range(count) if not any(map(str.isdigit, dates[row]))]
    if 0 < 2 * len(undated) < count:
        raise InputError(
            f"{source}, row {lines[undated[0]]} has no date; give it one, or delete it"
        )
    if even(slice(count)):
        return False
    if count == len(dates) and even(slice(None, None, -1)):
        notify(f"{source} has its newest date first, so its rows are read from the bottom")
        return True
    wrong = next(row for row in range(1, len(dates)) if not even(slice(row + 1)))
    raise InputError(
        f"{source}, row {lines[wrong]}: {dates[wrong]!r} is not the period after "
        f"{dates[wrong - 1]!r}; sort the rows, and give every period one, blank if need be"
    )

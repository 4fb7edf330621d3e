"""Reads the moments that a calibration is to meet."""

import math
import os
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from seqspace.base.errors import InputError, unknown_name
from seqspace.base.text_files import read_text
from seqspace.base.typed_values import as_number
from seqspace.config.files import read_config
from seqspace.study.csv_rows import find_table, from_text, number
from seqspace.study.shock_files import checked_row, note_decimal_mark

Targets = dict[tuple[str, str], float]
"""By moment and variable."""

_MOMENTS = ("mean", "std", "autocorrelation", "output_correlation")
_EXAMPLE = '{"std": {"Y": 0.02}}'


def read_targets(given: Any, variables: Collection[str], aggregates: Collection[str]) -> Targets:
    """From a dict of dicts, a table like that of `moments`, or a file with either."""
    if isinstance(given, str | os.PathLike):
        is_nested = Path(given).suffix.lower() in (".yaml", ".yml", ".json")
        given = read_config(Path(given)) if is_nested else _read_table(os.fspath(given))
    if isinstance(given, pd.DataFrame):
        given = (given.set_index("variable") if "variable" in given else given).to_dict()
    if not isinstance(given, Mapping):
        raise InputError(f"targets must be a dict such as {_EXAMPLE}, a DataFrame or a file")
    known, targets = [*_MOMENTS, *(f"correlation_{name}" for name in aggregates)], {}
    for moment, column in given.items():
        if moment == "unit" or str(moment).startswith("linear_"):
            continue
        if moment not in known and not re.fullmatch(
            r"autocorrelation_([2-9]|[1-9]\d)", str(moment)
        ):
            raise unknown_name("moment", moment, known)
        if not isinstance(column, Mapping | pd.Series):
            raise InputError(f"targets give a moment by variable, as in {_EXAMPLE}")
        for name, value in column.items():
            if name not in variables:
                raise unknown_name("variable", name, variables)
            if value is not None and not (isinstance(value, float) and math.isnan(value)):
                targets[moment, str(name)] = _possible(moment, str(name), value)
    if not targets:
        raise InputError(f"there is no target; give some, as in {_EXAMPLE}")
    return targets


def _possible(moment: str, name: str, given: Any) -> float:
    value = as_number(given)
    if value is not None and (
        moment == "mean" or (value > 0 if moment == "std" else abs(value) <= 1)
    ):
        return float(value)
    wanted = {"mean": "a number", "std": "a positive number"}.get(moment, "a number in [-1, 1]")
    raise InputError(f"the target for the {moment} of {name} must be {wanted}, not {given!r}")


def _read_table(path: str) -> dict[str, dict[str, float]]:
    """The variables are in the column `variable`, or else in the first."""

    def is_moment(title: str) -> bool:
        return title.lower() in _MOMENTS or "correlation_" in title

    table = find_table(read_text(path), path, lambda cells: sum(map(is_moment, cells)))
    if table is None:
        raise InputError(
            f"{path} has no header that names a moment; start it with variable,mean,std"
        )
    (_, header), rows = table
    header = [t.lower() if t.lower() in (*_MOMENTS, "variable", "unit") else t for t in header]
    first, marks = header.index("variable") if "variable" in header else 0, dict[str, int]()
    found: dict[str, dict[str, float]] = {}
    for line, cells in rows:
        cells = checked_row(cells, len(header), path, line)
        name = from_text(cells[first])
        for at, (title, cell) in enumerate(zip(header, cells, strict=True)):
            # A column of words, such as `unit` or a source, is no moment.
            if at == first or not cell or not (is_moment(title) or number(cell) is not None):
                continue
            try:
                if (value := number(cell)) is None:
                    raise InputError(f"{cell[:40]!r} is not a number; write one, or leave it blank")
                if not name:
                    raise InputError("the row names no variable; name one")
                if name in found.setdefault(title, {}):
                    raise InputError(f"{name} has this target already; keep one")
                note_decimal_mark(cell, line, marks)
            except InputError as error:
                raise InputError(f"{path}, row {line}, column {title!r}: {error}") from None
            found[title][name] = value
    return found

"""The commands that study a solved run: simulate, irf, moments and report."""

import json
import math
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import fields
from typing import Any, TextIO

import pandas as pd

from seqspace.base.console import say
from seqspace.base.errors import InputError
from seqspace.base.threads import threads
from seqspace.cli.tables import write_csv
from seqspace.model.model import Model
from seqspace.runs.directory import RunDirectory
from seqspace.solving.loading import cautions, open_run
from seqspace.solving.solution import Solution
from seqspace.study import responses, simulation
from seqspace.study.business_cycles import Wanted, moment_tables
from seqspace.study.csv_rows import as_text
from seqspace.study.impulses import Impulse
from seqspace.study.output import output_file
from seqspace.study.units import UnitNotice, described


def simulate(arguments: Namespace) -> None:
    shocks = arguments.shocks
    if shocks is not None and arguments.seed is not None:
        raise InputError("--seed draws random shocks, so it goes with --periods and not --shocks")
    with _opened(arguments) as solution, _output(arguments, solution, shocks) as file:
        table = simulation.simulate(
            _model(arguments, solution), periods=arguments.periods, seed=arguments.seed or 0,
            shocks=shocks, show=_shows_progress(arguments),
        )  # fmt: skip
        write_csv(table, file)


def irf(arguments: Namespace) -> None:
    with _opened(arguments) as solution, _output(arguments, solution) as file:
        table = responses.irf(
            _model(arguments, solution), Impulse(arguments.shock, arguments.size),
            periods=arguments.periods, regime=_regime(arguments.regime), states=arguments.states,
            draws=arguments.draws, seed=arguments.seed, show=_shows_progress(arguments),
        )  # fmt: skip
        say(f"responses are in {described(table.attrs['units'])}")
        write_csv(table, file)


def moments(arguments: Namespace) -> None:
    wanted = Wanted(**{field.name: getattr(arguments, field.name) for field in fields(Wanted)})
    with _opened(arguments) as solution, _output(arguments, solution) as file:
        models = {"global": solution.model}
        try:
            models["linear"] = solution.linear().model
        except InputError as error:
            say(f"the linear solution's moments are left out: {error}")
        found = moment_tables([*models.values()], wanted, show=_shows_progress(arguments))
        tables = dict(zip(models, found, strict=True))
        if (output := tables["global"].attrs["output"]) and _shows_progress(arguments):
            say(f"output_correlation is with {output}")
        if arguments.json:
            print(json.dumps(_moments_json(solution, wanted, tables), indent=2), file=file)
        else:
            write_csv(_side_by_side(tables), file)


def _side_by_side(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    units = tables["global"].attrs["units"]
    columns: dict[str, Any] = {"variable": [*map(as_text, units)], "unit": [*units.values()]}
    for title in tables["global"]:
        for kind, table in tables.items():
            columns[f"linear_{title}" if kind == "linear" else str(title)] = table[title].tolist()
    return pd.DataFrame(columns)


def _moments_json(
    solution: Solution, wanted: Wanted, tables: Mapping[str, pd.DataFrame]
) -> dict[str, Any]:
    result: dict[str, Any] = {"economy": solution.economy.name, "hp": wanted.hp}
    result |= {"units": tables["global"].attrs["units"], "global": None, "linear": None}
    for kind, table in tables.items():
        result[kind] = {
            title: {name: x if math.isfinite(x) else None for name, x in column.items()}
            for title, column in table.to_dict().items()
        }
    return result


def report(arguments: Namespace) -> None:
    with _opened(arguments) as solution:
        print(solution.report(arguments.out))


@contextmanager
def _opened(arguments: Namespace) -> Iterator[Solution]:
    """The run, with its cautions and any later warning as plain lines on standard error."""
    solution = open_run(RunDirectory(arguments.run_directory))
    for caution in cautions(solution):
        say(f"warning: {caution}")
    with threads(solution.config.recipe.training.threads), warnings.catch_warnings():
        warnings.simplefilter("ignore", UnitNotice)  # `irf` states every unit.
        yield solution


def _model(arguments: Namespace, solution: Solution) -> Model:
    return solution.linear().model if arguments.linear else solution.model


def _output(
    arguments: Namespace, solution: Solution, source: str | None = None
) -> AbstractContextManager[TextIO]:
    if arguments.out is None:
        return nullcontext(sys.stdout)
    return output_file(arguments.out, solution.path, [source] if source else [])


def _shows_progress(arguments: Namespace) -> bool:
    """A pipeline that takes the table hears only warnings."""
    return arguments.out is not None or sys.stderr.isatty()


def _regime(text: str | None) -> int | dict[str, int] | None:
    if text is None:
        return None
    try:
        if "=" not in text:
            return int(text)
        pairs = (part.split("=") for part in text.split(","))
        return {name.strip(): int(state) for name, state in pairs}
    except ValueError:
        raise InputError(f"--regime takes a state's index, or NAME=INDEX, not {text!r}") from None

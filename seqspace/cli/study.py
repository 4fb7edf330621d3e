"""The commands that study a solved run: simulate, irf, moments and report."""

import json
import math
from argparse import Namespace
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import pandas as pd

from seqspace.base.console import say
from seqspace.base.errors import InputError
from seqspace.cli.runs import chosen_model, opened, output, regime_in, shows_progress, start_from
from seqspace.cli.tables import write_csv
from seqspace.solving.solution import Solution
from seqspace.study import responses, simulation
from seqspace.study.business_cycles import Wanted, moment_tables
from seqspace.study.impulses import Impulse
from seqspace.study.units import described


def simulate(arguments: Namespace) -> None:
    shocks = arguments.shocks
    if shocks is not None and arguments.seed is not None:
        raise InputError("--seed draws random shocks, so it goes with --periods and not --shocks")
    with opened(arguments) as solution, output(arguments, solution) as file:
        model = chosen_model(arguments, solution)
        table = simulation.simulate(
            model, periods=arguments.periods, seed=arguments.seed or 0, shocks=shocks,
            start=start_from(arguments, model), paths=arguments.paths,
            show=shows_progress(arguments),
        )  # fmt: skip
        write_csv(table, file)


def irf(arguments: Namespace) -> None:
    with opened(arguments) as solution, output(arguments, solution) as file:
        model = chosen_model(arguments, solution)
        table = responses.irf(
            model, Impulse(arguments.shock, arguments.size),
            periods=arguments.periods, regime=regime_in(arguments.regime), states=arguments.states,
            draws=arguments.draws, seed=arguments.seed, start=start_from(arguments, model),
            where=arguments.where, show=shows_progress(arguments),
        )  # fmt: skip
        say(f"responses are in {described(table.attrs['units'])}")
        write_csv(table, file)


def moments(arguments: Namespace) -> None:
    wanted = Wanted(**{field.name: getattr(arguments, field.name) for field in fields(Wanted)})
    with opened(arguments) as solution, output(arguments, solution) as file:
        models = {"global": solution.model}
        try:
            models["linear"] = solution.linear().model
        except InputError as error:
            say(f"the linear solution's moments are left out: {error}")
        found = moment_tables([*models.values()], wanted, show=shows_progress(arguments))
        tables = dict(zip(models, found, strict=True))
        if (name := tables["global"].attrs["output"]) and shows_progress(arguments):
            say(f"output_correlation is with {name}")
        if arguments.json:
            print(json.dumps(_moments_json(solution, wanted, tables), indent=2), file=file)
        else:
            write_csv(_side_by_side(tables), file)


def _side_by_side(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    units = tables["global"].attrs["units"]
    columns: dict[str, Any] = {"variable": [*units], "unit": [*units.values()]}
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
    with opened(arguments) as solution:
        print(solution.report(arguments.out))

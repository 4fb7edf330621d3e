"""The commands that describe economies: list, show and steady."""

import csv
import json
import sys
from argparse import Namespace
from typing import Any

from seqspace.base.console import say
from seqspace.base.errors import InputError
from seqspace.checks.trust import steady_variables
from seqspace.cli.tables import print_table
from seqspace.config import registry
from seqspace.config.files import nested, parse_value, render_template, settings_for
from seqspace.config.resolution import merge, resolve
from seqspace.study.csv_rows import as_text


def settings_from(arguments: Namespace) -> dict[str, Any]:
    """The named economy or config file, with the dotted flags laid over it."""
    overrides = {name: parse_value(text) for name, text in arguments.overrides.items()}
    return merge(settings_for(arguments.source), nested(overrides))


def list_economies(arguments: Namespace) -> None:
    found = registry.economies()
    if arguments.json:
        print(json.dumps(found, indent=2))
    elif found:
        rows = [
            [
                e["name"],
                e["package"],
                e["version"],
                f"FAILED: {e['error']}" if e["error"] else e["description"],
            ]
            for e in found
        ]
        print_table(["economy", "package", "version", ""], rows, numbers=False)
    else:
        say("no economy is installed; install a plugin, or start one with `seqspace new NAME`")
    for entry in [] if arguments.json else registry.readers():
        say(f"{entry.package} {entry.version} reads any MODEL{entry.name} in place of a name")


def show(arguments: Namespace) -> None:
    print(render_template(resolve(settings_from(arguments))), end="")


def steady(arguments: Namespace) -> None:
    if arguments.stochastic:
        from seqspace.cli.runs import with_cautions

        if arguments.overrides:
            raise InputError("--stochastic reads a solved run, so it takes no settings")
        solution = with_cautions(arguments.source)
        economy, variables = solution.economy, solution.stochastic_steady_state()
    else:
        economy = resolve(settings_from(arguments)).economy
        variables = {name: value.tolist() for name, value in steady_variables(economy).items()}
        for caution in economy.cautions():
            say(f"warning: {caution}")
    if arguments.json:
        # JSON has no NaN, which is what a variable that never rests gets.
        known = json.loads(json.dumps(variables), parse_constant=lambda _: None)
        print(json.dumps({"economy": economy.name, "variables": known}, indent=2))
        return
    table = csv.writer(sys.stdout, lineterminator="\n")
    table.writerow(["variable", "value"])
    for name, value in variables.items():
        spread = enumerate(value, 1) if isinstance(value, list) else [(None, value)]
        for index, number in spread:
            table.writerow([as_text(name if index is None else f"{name}_{index}"), f"{number:.8g}"])

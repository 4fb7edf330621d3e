"""What the commands on a solved run share: opening it, a start, and where the result goes."""

import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import TextIO

from seqspace.base.console import say
from seqspace.base.errors import InputError
from seqspace.base.threads import threads
from seqspace.model.model import Model
from seqspace.runs.directory import RunDirectory
from seqspace.solving.loading import cautions, open_run
from seqspace.solving.solution import Solution
from seqspace.study.csv_rows import number
from seqspace.study.output import output_file
from seqspace.study.simulation import state_after
from seqspace.study.starts import Start
from seqspace.study.units import UnitNotice

_INPUTS = ("shocks", "after", "data")


def with_cautions(folder: str | Path) -> Solution:
    solution = open_run(RunDirectory(folder))
    for caution in cautions(solution):
        say(f"warning: {caution}")
    return solution


@contextmanager
def opened(arguments: Namespace) -> Iterator[Solution]:
    """The run, with its cautions and any later warning as plain lines on standard error."""
    solution = with_cautions(arguments.run_directory)
    with threads(solution.config.recipe.training.threads), warnings.catch_warnings():
        warnings.simplefilter("ignore", UnitNotice)  # `irf` states every unit.
        yield solution


def chosen_model(arguments: Namespace, solution: Solution) -> Model:
    return solution.linear().model if arguments.linear else solution.model


def inputs(arguments: Namespace) -> list[str]:
    """The files that a command reads, and so must not replace."""
    return [file for flag in _INPUTS if (file := getattr(arguments, flag, None))]


def output(arguments: Namespace, solution: Solution) -> AbstractContextManager[TextIO]:
    if arguments.out is None:
        return nullcontext(sys.stdout)
    return output_file(arguments.out, solution.path, inputs(arguments))


def shows_progress(arguments: Namespace) -> bool:
    """A pipeline that takes the table hears only warnings."""
    return arguments.out is not None or sys.stderr.isatty()


def named_numbers(flag: str, texts: list[str] | None) -> dict[str, float]:
    """From a flag that is repeated, or whose value has commas, as in K=2.0,z=0."""
    found = {}
    for pair in ",".join(texts).split(",") if texts else ():
        name, _, text = (part.strip() for part in pair.rpartition("="))
        if not name or (value := number(text)) is None:
            raise InputError(f"{flag} takes NAME=NUMBER with a decimal point, not {pair!r}")
        if name in found:
            raise InputError(f"{flag} gives {name!r} twice; keep one")
        found[name] = value
    return found


def names_in(text: str | None) -> list[str] | None:
    """From a flag whose value has commas."""
    return None if text is None else [name.strip() for name in text.split(",")]


def start_from(arguments: Namespace, model: Model | None) -> Start | None:
    """What --start, --after and --of ask for. `model` is the command's own, if it has one."""
    stocks = named_numbers("--start", arguments.start) or None
    if arguments.after is None and arguments.of is None:
        return stocks
    if arguments.of is not None:
        model = with_cautions(arguments.of).model
    if model is None:
        raise InputError("--after needs a solved run to replay its shocks in; add --of RUN")
    return state_after(model, arguments.after, stocks)


def regime_in(text: str | None) -> int | dict[str, int] | None:
    if text is None:
        return None
    try:
        if "=" not in text:
            return int(text)
        pairs = (part.split("=") for part in text.split(","))
        return {name.strip(): int(state) for name, state in pairs}
    except ValueError:
        raise InputError(f"--regime takes a state's index, or NAME=INDEX, not {text!r}") from None

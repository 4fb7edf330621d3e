"""The command that recovers the shocks behind data."""

from argparse import Namespace
from contextlib import nullcontext
from pathlib import Path

import pandas as pd

from seqspace.base.console import say
from seqspace.base.errors import InputError
from seqspace.cli.runs import inputs, named_numbers, names_in, opened, output
from seqspace.cli.tables import write_csv
from seqspace.study.output import output_file
from seqspace.study.variables import distinct

_PICTURES = ("png", "pdf", "svg")


def smooth(arguments: Namespace) -> int:
    bounds = named_numbers("--bound", arguments.bound)
    errors = named_numbers("--error", arguments.error)
    plot, shown = arguments.plot, names_in(arguments.variables)
    kind = Path(plot or "").suffix.lower()[1:]
    if plot and kind not in _PICTURES:
        raise InputError(f"--plot takes a file that ends in .png, .pdf or .svg, not {plot!r}")
    with (
        opened(arguments) as solution,
        output(arguments, solution) as file,
        output_file(plot, solution.path, inputs(arguments)) if plot else nullcontext() as picture,
    ):
        history = (solution.linear() if arguments.linear else solution).smooth(
            arguments.data, bounds=bounds, errors=errors, series=names_in(arguments.series)
        )
        more = [history.std.add_suffix("_std")] * arguments.bands
        for name in shown or history.data.columns if arguments.parts else ():
            more.append(history.decomposition(name).add_prefix(f"{name}_from_"))
        table = pd.concat([history.path, *more], axis=1)
        if picture:
            history.figure(shown).savefig(picture.buffer, format=kind, dpi=150)
        write_csv(table.set_axis(distinct(table.columns, ()), axis=1), file)
    if history.converged:
        say(f"log-likelihood: {history.log_likelihood:.6f}")
    return 0 if history.converged else 3

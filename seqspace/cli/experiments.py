"""The commands that ask more of a run: policy, variance, welfare, gain and panel."""

from argparse import Namespace

import numpy as np
import pandas as pd

from seqspace.base.errors import InputError
from seqspace.cli.runs import (
    chosen_model,
    names_in,
    opened,
    output,
    regime_in,
    shows_progress,
    start_from,
    with_cautions,
)
from seqspace.cli.tables import write_csv
from seqspace.study import welfare as sums
from seqspace.study.csv_rows import number
from seqspace.study.equivalents import equivalents
from seqspace.study.variables import distinct
from seqspace.study.variance import variance_shares

_POINTS = 101


def policy(arguments: Namespace) -> None:
    values = None
    if arguments.range is not None:
        low, high = (number(text) for text in arguments.range)
        if low is None or high is None:
            raise InputError("--range takes two numbers, as in --range 2.5 4")
        values = np.linspace(low, high, _POINTS)
    with opened(arguments) as solution, output(arguments, solution) as file:
        table = solution.policy(
            names_in(arguments.variables), over=arguments.over, values=values,
            regime=regime_in(arguments.regime),
        )  # fmt: skip
        write_csv(_with_index(table.drop(columns=table.index.name, errors="ignore")), file)


def variance(arguments: Namespace) -> None:
    with opened(arguments) as solution, output(arguments, solution) as file:
        table = variance_shares(
            chosen_model(arguments, solution), horizon=arguments.horizon, seed=arguments.seed,
            show=shows_progress(arguments),
        )  # fmt: skip
        write_csv(_with_index(table), file)


def welfare(arguments: Namespace) -> None:
    with opened(arguments) as solution, output(arguments, solution) as file:
        found = sums.welfare(
            solution.model, arguments.sum, discount=arguments.discount,
            start=start_from(arguments, solution.model), paths=arguments.paths,
            seed=arguments.seed, show=shows_progress(arguments),
        )  # fmt: skip
        write_csv(_with_index(found.to_frame().T.rename_axis("sum")), file)


def gain(arguments: Namespace) -> None:
    by = {"all": [], "cell": None}.get(arguments.by, names_in(arguments.by))
    with opened(arguments) as solution, output(arguments, solution) as file:
        baseline = with_cautions(arguments.baseline).model
        table = equivalents(
            solution.model, baseline, start=start_from(arguments, baseline), by=by,
            paths=arguments.paths, seed=arguments.seed, block=arguments.block,
            show=shows_progress(arguments),
        )  # fmt: skip
        write_csv(_with_index(table), file)


def panel(arguments: Namespace) -> None:
    with opened(arguments) as solution, output(arguments, solution) as file:
        table = solution.panel(
            arguments.households, periods=arguments.periods, shocks=arguments.shocks,
            start=start_from(arguments, solution.model), seed=arguments.seed, block=arguments.block,
        )  # fmt: skip
        write_csv(table, file)


def _with_index(table: pd.DataFrame) -> pd.DataFrame:
    titles = distinct(map(str, table.columns), [*map(str, table.index.names)])
    return table.set_axis(titles, axis=1).reset_index()

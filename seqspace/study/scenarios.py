"""The shocks of one path: drawn at random, or given by the user."""

import numbers
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import torch

from seqspace.base.errors import InputError
from seqspace.base.streams import stream
from seqspace.base.values import Values
from seqspace.model.model import Model
from seqspace.model.recipe import Recipe
from seqspace.shocks.process import ShockProcess
from seqspace.study.shock_files import PATH, Columns, read_file, read_frame
from seqspace.study.variables import Variables, distinct

Shocks = pd.DataFrame | Mapping[str, Any] | str | os.PathLike[str]
Series = dict[str, np.ndarray]
"""Each shock's values [periods] or [periods, paths]: floats if it is Gaussian, and otherwise the
states' indices."""

# Noise comes in blocks of one size, so that a longer path begins with the shorter one.
_BLOCK = 1024
_PURPOSES = ("path", "responses", "sample", "units", "paths", "reach", "households")


def counted(name: str, value: Any, least: int = 1) -> int:
    whole = isinstance(value, numbers.Real) and not isinstance(value, bool) and not value % 1
    if not whole or not least <= value < 1e18:
        raise InputError(f"{name} must be a whole number in [{least}, 1e18), not {value!r}")
    return int(value)


def random_stream(seed: int, purpose: str) -> torch.Generator:
    """Keys of two numbers give streams that neither training nor the check uses."""
    return stream(Recipe(seed=seed).seed, _PURPOSES.index(purpose))


def random_series(
    process: ShockProcess, periods: int, seed: int, before: Values | None = None
) -> Series:
    """The first period's regimes follow those `before`, each [1, states], or else are drawn from
    their stationary distributions."""
    generator = random_stream(seed, "path")
    series = {n: np.empty(periods, int if n in process.markov else float) for n in process.kinds}
    # Row 0 is the first period's, and row s + 1 follows state s.
    thresholds = {
        name: torch.cat(
            [process.odds(name, before) if before else chain.ergodic[None], chain.matrix]
        ).cumsum(1)[:, :-1]
        for name, chain in process.markov.items()
    }
    for start in range(0, periods, _BLOCK):
        for name, block in process.noise(_BLOCK, generator).items():
            noise = block[: periods - start]
            if name in process.gaussian:
                series[name][start : start + _BLOCK] = noise.numpy()
                continue
            state = series[name][start - 1] if start else -1
            outcomes = (noise[:, None, None] >= thresholds[name]).sum(-1).tolist()
            for t, following in enumerate(outcomes, start):
                state = series[name][t] = following[state + 1]
    return series


def random_paths(
    process: ShockProcess, periods: int, paths: int, seed: int, before: Values
) -> Series:
    """Series [periods, paths] that follow the regimes `before`, each [1, states]."""
    generator, rows = random_stream(seed, "paths"), []
    for _ in range(periods):
        shock = process.realise(process.noise(paths, generator), before)
        before = process.regimes(shock)
        rows.append(shock | {name: weights.argmax(-1) for name, weights in before.items()})
    return {name: torch.stack([row[name] for row in rows]).numpy() for name in process.kinds}


def given_series(model: Model, shocks: Shocks) -> Series:
    """The shocks of one path."""
    series = given_paths(model, shocks)
    if (paths := shape_of(series)[1]) > 1:
        raise InputError(f"these shocks hold {paths:,} paths; keep the rows of one")
    return {name: values.ravel() for name, values in series.items()}


def shape_of(series: Series) -> tuple[int, int]:
    """The periods and the paths."""
    first = next(iter(series.values()))
    return len(first), first[0].size


def given_paths(model: Model, shocks: Shocks) -> Series:
    """Series [periods], or [periods, paths] from a table with a `path` column."""
    process = model.process
    columns = Columns(
        {n: process.markov[n].states if n in process.markov else None for n in process.kinds},
        set(distinct(Variables(model).names, ["t", *process.kinds])),
    )
    if isinstance(shocks, str | os.PathLike):
        scenario = read_file(os.fspath(shocks), columns)
    else:
        try:
            frame = pd.DataFrame(shocks)
        except (TypeError, ValueError):
            raise InputError(
                "shocks must be a file's path, a DataFrame, or a dict of lists of one length"
            ) from None
        scenario = read_frame(frame, columns)
    paths = len(set(scenario.pop(PATH))) if PATH in scenario.keys() - process.kinds else None
    series = {n: np.array(v, int if n in process.markov else float) for n, v in scenario.items()}
    return {n: v.reshape(paths, -1).T.copy() for n, v in series.items()} if paths else series


def calm_series(process: ShockProcess) -> Series:
    """One period with no Gaussian shock, and each chain in its most common state."""
    usual = {name: int(chain.ergodic.argmax()) for name, chain in process.markov.items()}
    return {name: np.array([usual.get(name, 0.0)]) for name in process.kinds}


def calm_shock(process: ShockProcess, batch: int) -> Values:
    """That period's shocks as the economy takes them, each [batch, ...]."""
    series = {name: values.repeat(batch) for name, values in calm_series(process).items()}
    return as_shocks(process, series, slice(None))


def as_shocks(
    process: ShockProcess, series: Series, periods: slice | tuple[slice, slice]
) -> Values:
    """Some periods' shocks as the economy takes them, each [periods, ...]."""
    given = {name: torch.from_numpy(values[periods]) for name, values in series.items()}
    return Values(
        {n: process.one_hot(n, v) if n in process.markov else v for n, v in given.items()}
    )

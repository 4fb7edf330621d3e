"""From data to the shocks behind them, with a word on every way in which that can go wrong."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from seqspace.base.errors import InputError, unknown_name
from seqspace.base.memory import require_memory
from seqspace.base.notices import listed, notify
from seqspace.base.values import Values
from seqspace.model.model import Model, Point
from seqspace.smoothing.data_files import Data, Names, read_data
from seqspace.smoothing.iteration import Estimate, estimate
from seqspace.smoothing.kalman import Singular
from seqspace.smoothing.observations import Observations, column_names, observations
from seqspace.smoothing.space import Space
from seqspace.study.reach import outside
from seqspace.study.scenarios import Series
from seqspace.study.shock_files import LARGEST_TRUSTED


@dataclass(frozen=True)
class Recovered:
    """before: the period [1, ...] before the first row. shocks: each [rows].
    deviations [rows, Gaussian shocks + columns]: the standard deviations that the data leave."""

    data: Data
    before: Point
    shocks: Series
    deviations: np.ndarray
    log_likelihood: float
    converged: bool


@torch.no_grad()
def recover(
    model: Model, given: Any, *, bounds: Any, errors: Any, series: Sequence[str] | None
) -> Recovered:
    process = model.process
    if not process.gaussian:
        raise InputError(
            f"{model.economy.name} has no Gaussian shock to recover; simulate its regimes instead"
        )
    data = read_data(given, _names(model, series))
    seen = observations(model, data, bounds, errors)
    states = {name: np.array(cells, int) for name, cells in data.regimes.items()}
    log_chance = _of_regimes(model, data, states)
    # The period before the data is taken to be in the regimes of the first.
    regimes = {n: process.one_hot(n, torch.tensor([v[0], *v])) for n, v in states.items()}
    space = Space(model, Values(regimes))
    size = len(space.directions)
    require_memory(
        8 * len(data) * (size * (8 * size + 2 * len(column_names(model))) + 3 * model.footprint),
        f"smoothing {len(data):,} periods", "give fewer rows",
    )  # fmt: skip
    try:
        found, converged = estimate(space, seen)
    except Singular as cell:
        raise _no_likelihood(model, seen, *cell.args) from None
    _report(space, seen, found, converged)

    smoothed, slopes = found.smoothed, found.slopes.variables[1:]
    variances = [smoothed.shock_variances, (slopes @ smoothed.covariances[1:] * slopes).sum(2)]
    shocks = dict(zip(process.gaussian, found.shocks.T.contiguous().cpu().numpy(), strict=True))
    return Recovered(
        data,
        space.period(found.states[:1], space.regimes.map(lambda weights: weights[:1])),
        {name: (shocks | states)[name] for name in process.kinds},
        np.sqrt(np.concatenate(variances, 1).clip(0)),
        float(smoothed.log_likelihood + log_chance) if converged else math.nan,
        converged,
    )


def _names(model: Model, series: Sequence[str] | None) -> Names:
    process, variables = model.process, column_names(model)
    observed = [series] if isinstance(series, str) else series
    for name in observed or ():
        if name not in variables:
            raise unknown_name("series", name, variables)
    shocks = {n: process.markov[n].states if n in process.markov else None for n in process.kinds}
    return Names(variables, [*dict.fromkeys(observed or model.economy._observed)], shocks)


def _of_regimes(model: Model, data: Data, states: Series) -> float:
    """The log of the chance of the given regimes."""
    total = 0.0
    for name, own in states.items():
        chain = model.process.markov[name]
        chances = np.append(chain.ergodic.numpy()[own[0]], chain.matrix.numpy()[own[:-1], own[1:]])
        if not chances.all():
            raise InputError(
                f"{name} cannot enter the state that the data give it in "
                f"{data.listed(chances == 0)}; correct the data, or the chain's odds"
            )
        total += np.log(chances).sum()
    return total


def _no_likelihood(model: Model, seen: Observations, date: int, series: int) -> InputError:
    names, shocks = list(seen.data.series), len(model.process.gaussian)
    exact = [name for name, noise in zip(names, seen.noise, strict=True) if not noise]
    cause = "the shocks do not move it apart from the other series and the past"
    if len(exact) > shocks:
        cause = f"there are {len(exact)} series ({listed(exact)}) for {shocks} shock"
        cause += "s" * (shocks > 1)
    return InputError(
        f"the data have no likelihood: the model leaves {names[series]} no freedom in "
        f"{seen.data.date(date - 1)}, since {cause}; drop a series, or give one measurement error, "
        f"as with --error {names[series]}=0.1"
    )


def _report(space: Space, seen: Observations, found: Estimate, converged: bool) -> None:
    data, model = seen.data, space.model
    beyond = outside(model, space.point(found.states, space.regimes))[1:].cpu().numpy()
    sizes = found.shocks.abs().cpu().numpy()
    extreme = sizes.max(1) > LARGEST_TRUSTED
    surprises = np.abs(np.nan_to_num(found.smoothed.surprises[1:]))
    row, series = np.unravel_index(surprises.argmax(), surprises.shape)
    worst = f"the largest surprise is {list(data.series)[series]} in {data.date(int(row))}"
    remedy = (
        "check that the data have the model's units and means, leave such cells blank, add "
        "measurement error, or solve again with larger shocks or a larger training.spread"
    )
    if not converged:
        unsettled = data.listed(found.moving >= found.moving.max() / 10)
        notify(
            f"the smoother has not converged, least of all in {unsettled}, so its path does not "
            f"fit the data and there is no likelihood; {worst}; {remedy}"
        )
    if beyond.any():
        notify(
            f"the data lie outside the solved states in {data.listed(beyond)}, where the accuracy "
            "is unknown" + f"; {worst}; {remedy}" * converged
        )
    elif extreme.any():
        notify(
            f"the data need shocks of up to {sizes.max():.1f} standard deviations in "
            f"{data.listed(extreme)}" + f"; {worst}; {remedy}" * converged
        )

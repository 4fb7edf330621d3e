"""Each shock's share in the variance of the variables.

Paths share all their draws but those of one shock. Half their mean squared gap is that shock's
total effect: the variance that would be left if all other draws were known. The shares are these
effects over their sum, which in a linear model is the usual decomposition.

Jansen (1999), "Analysis of variance designs for model output", Computer Physics Communications 117.
"""

import math

import pandas as pd
import torch

from seqspace.base.console import progress_bar
from seqspace.base.notices import notify
from seqspace.base.values import Values
from seqspace.model.model import Model, Point
from seqspace.study.effort import affordable_steps
from seqspace.study.impulses import starting_states
from seqspace.study.moments import Panel, without_wandering
from seqspace.study.scenarios import counted, random_stream
from seqspace.study.units import ROUNDING
from seqspace.study.variables import Variables

_SECONDS, _FEWEST_PATHS, _MOST_PATHS = 5, 8, 8192


@torch.inference_mode()
def variance_shares(
    model: Model, *, horizon: int | None, seed: int, show: bool = False, seconds: float = _SECONDS
) -> pd.DataFrame:
    """Of the ergodic variance, or of the error in a forecast `horizon` periods ahead."""
    process, variables = model.process, Variables(model)
    generator, count = random_stream(seed, "sample"), 1 + len(process.kinds)
    if horizon is None:
        panel = Panel.of(model)
        unseen, periods = panel.burn_in, panel.burn_in + panel.periods
    else:
        periods = counted("horizon", horizon)
        unseen = periods - 1
    most = _MOST_PATHS if horizon else _MOST_PATHS // 8
    paths = min(
        max(affordable_steps(model, seconds) // (count * (periods + 16)), _FEWEST_PATHS), most
    )
    today = model.rest(paths)
    if horizon:
        today = starting_states(model, paths, {}, generator, lambda done: None)
    today, effects = Point.joined([today] * count), torch.zeros(()).to(today.history)
    with progress_bar("simulating", periods, show=show) as update:
        for t in range(periods):
            shared, other = process.noise(paths, generator), process.noise(paths, generator)
            noise = {
                name: torch.cat([(other if i == own else shared)[name] for i in range(count)])
                for own, name in enumerate(process.kinds, 1)
            }
            today = model.step(today, process.realise(Values(noise), today.regimes))
            if t >= unseen:
                rows = variables(today.values).unflatten(0, (count, paths))
                effects = effects + (rows[1:] - rows[0]).square().mean(1) / (periods - unseen)
            update(t + 1)
    if not effects.isfinite().all():
        notify("some shares are not finite: paths left the states that the solution covers")
    total = effects.sum(0)
    constant = total.sqrt() <= ROUNDING * 100 * (1 + rows[0].abs().mean(0))
    shares = (effects / total).masked_fill(constant, math.nan).T.cpu().numpy()
    table = pd.DataFrame(shares, pd.Index(variables.names, name="variable"), [*process.kinds])
    return table if horizon else without_wandering(model, table)

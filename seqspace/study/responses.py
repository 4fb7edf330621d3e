"""Generalised impulse responses, and how they vary with the state in which the shock hits."""

import itertools
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from seqspace.base.console import progress_bar
from seqspace.base.errors import InputError
from seqspace.base.memory import require_memory
from seqspace.base.notices import notify
from seqspace.base.values import Values
from seqspace.model.model import Model, Point
from seqspace.shocks.process import ShockProcess
from seqspace.study.effort import affordable_steps, batch_size, step_work
from seqspace.study.guards import GuardWatch
from seqspace.study.impulses import Impulse, named_regimes, starting_states
from seqspace.study.reach import ReachWatch
from seqspace.study.scenarios import as_shocks, counted, random_stream
from seqspace.study.starts import Start, copies, period_before
from seqspace.study.units import OF_AVERAGE, PERCENT, POINTS, UnitNotice, described, response_units
from seqspace.study.variables import Variables, distinct

PERIODS = 40
SUFFIXES = ("", "_p10", "_p90", "_se")
# A response below this, in percent or points, is too small for its unit to matter.
_STILL = 1e-2
_ORDINARY = 2.0


def irf(
    model: Model,
    impulse: Impulse,
    *,
    periods: int,
    regime: int | Mapping[str, int] | None,
    states: int | None,
    draws: int | None,
    seed: int,
    start: Start | None = None,
    where: str | None = None,
    show: bool = False,
) -> pd.DataFrame:
    impulse.check(model.process)
    if start is not None and (where is not None or regime is not None):
        raise InputError("start is one state, and where or regime choose among many; give only one")
    periods, regimes = counted("periods", periods), named_regimes(model.process, regime)
    usual_states, usual_draws = sample_sizes(model, affordable_steps(model, 10) // (2 * PERIODS))
    states = usual_states if states is None else counted("states", states, 2)
    draws = usual_draws if draws is None else counted("draws", draws, 2)
    require_memory(
        8
        * (2 * states * draws * model.footprint + periods * len(SUFFIXES) * len(Variables(model))),
        f"a response over {periods:,} periods from {states:,} states",
        "lower periods, states or draws",
    )
    generator = random_stream(seed, "responses")
    if start is None:
        with progress_bar("finding starting states", states, show=show) as update:
            starts = starting_states(model, states, regimes, generator, update, where)
    else:
        starts = copies(period_before(model, start), states)
    # An ordinary shock in an ergodic state is a part of what the check has judged.
    extreme = impulse.shock in model.process.gaussian and abs(impulse.size) > _ORDINARY
    with progress_bar("responses", periods, show=show) as update:
        table, unexpected = responses(
            model, impulse, starts, periods, draws, generator, update,
            alike=start is not None, watch=start is not None or extreme,
        )  # fmt: skip
    if unexpected:
        notify(
            "some variables are near zero or change sign, so responses are in "
            f"{described(unexpected)}",
            UnitNotice,
        )
    return table


def sample_sizes(model: Model, paths: int) -> tuple[int, int]:
    """Starting states, and draws of the future from each, for about this many paths."""
    futures = paths // _mirrors(model.process)
    draws = 8 if futures >= 256 else 4 if futures >= 64 else 2
    return max(16, min(futures // draws, 1024)), draws


def _mirrors(process: ShockProcess) -> int:
    """Gaussian draws run with both signs, which cancels their luck to first order."""
    return 2 if process.gaussian else 1


@torch.inference_mode()
def responses(
    model: Model,
    impulse: Impulse,
    starts: Point,
    periods: int,
    draws: int,
    generator: torch.Generator,
    report: Callable[[int], None],
    *,
    alike: bool = False,
    watch: bool = False,
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The table, and the units of the variables that move and are neither in percent nor rates.

    `starts` are the periods before the shock; each is followed by `draws` pairs of paths. If they
    are `alike`, there is no spread across them. `watch` warns of shocked paths that stray.
    """
    process, variables, size = model.process, Variables(model), batch_size(step_work(model))
    shape = (len(starts), draws, _mirrors(process))
    before = starts.selected(torch.arange(len(starts)).repeat_interleave(draws * shape[2]))
    sides, guards = [before.chunks(size), before.chunks(size)], GuardWatch(model.economy)
    table = np.empty((periods, len(SUFFIXES), len(variables)))
    units, reach = response_units(model), ReachWatch(model, len(before))
    for t in range(periods):
        noise, outcomes = even_noise(process, len(starts) * draws, generator), []
        for side, imposed in zip(sides, impulse.imposed(process), strict=True):
            for index, today in enumerate(side):
                own = Values({name: v[index * size :][:size] for name, v in noise.items()})
                shock = process.realise(own, today.regimes)
                if t == 0:
                    shock.update(_repeated(process, imposed, len(today)))
                with guards.watching():
                    side[index] = model.step(today, shock)
            rows = torch.cat([variables(today.values) for today in side])
            outcomes.append(rows.reshape(*shape, -1).mean(2))
        for index, today in enumerate(sides[1] if watch else ()):
            reach.note(today, t, slice(index * size, (index + 1) * size))
        gap = outcomes[1] - outcomes[0]
        table[t] = 100 * _summary(gap, _base(variables, units, outcomes[0])).numpy()
        report(t + 1)

    if alike:
        table[:, 1:3] = table[:, :1]
    guards.conclude(f"in the response to {impulse.shock!r}")
    reach.conclude()
    if not np.isfinite(table).all():
        notify("some responses are not finite: paths left the states that the solution covers")
    titles = [name + suffix for suffix in SUFFIXES for name in variables.names]
    frame = pd.DataFrame(table.reshape(periods, -1), columns=distinct(titles, ["t"]), copy=False)
    frame.insert(0, "t", np.arange(periods))
    frame.attrs["units"] = dict(zip(frame.columns[1:], units.values(), strict=False))
    notable = (np.abs(table[:, 0]) > _STILL).any(0) & ~variables.is_rate.numpy()
    shown = itertools.compress(units.items(), notable)
    return frame, {name: unit for name, unit in shown if unit != PERCENT}


def even_noise(process: ShockProcess, count: int, generator: torch.Generator) -> Values:
    """Noise [count × mirrors]. Uniform draws are stratified, so that even a few paths switch
    regime in the right shares."""
    noise = process.noise(count, generator)
    for name in process.markov:
        even = (torch.randperm(count, generator=generator) + noise[name]) / count
        noise[name] = even.repeat_interleave(_mirrors(process))
    for name in process.gaussian:
        noise[name] = torch.stack([noise[name], -noise[name]], 1).flatten()
    return noise


def _repeated(process: ShockProcess, shocks: Mapping[str, float], count: int) -> Values:
    series = {name: np.full(count, float(value)) for name, value in shocks.items()}
    return as_shocks(process, series, slice(None))


def _base(variables: Variables, units: Mapping[str, str], unshocked: Tensor) -> Tensor:
    """What gaps [starts, draws, columns] are a share of."""
    base = unshocked.abs()
    level = base.mean((0, 1))
    typical = torch.cat([level[s].mean().expand_as(level[s]) for s in variables.spans.values()])
    for unit, value in ((OF_AVERAGE, typical), (POINTS, level.new_ones(()))):
        base = torch.where(torch.tensor([own == unit for own in units.values()]), value, base)
    return base


def _summary(gap: Tensor, base: Tensor) -> Tensor:
    """The mean response, its 10th and 90th percentile across starts, and its standard error."""
    starts, draws, _ = gap.shape
    level = base.mean((0, 1))
    mean = gap.mean((0, 1)) / level
    # gap / base − mean to first order, which stays finite on paths whose base is zero.
    excess = (gap - mean * base) / level
    by_start = excess.mean(1)
    # Part of the variance across starts is only the luck of their few draws, and is taken out.
    total, luck = by_start.var(0), excess.var(1).mean(0) / draws
    kept = ((total - luck).clamp_min(0) / total.clamp_min(1e-300)).sqrt()
    low, high = torch.from_numpy(np.quantile(by_start.numpy(), [0.1, 0.9], axis=0))
    return torch.stack([mean, mean + kept * low, mean + kept * high, (total / starts).sqrt()])

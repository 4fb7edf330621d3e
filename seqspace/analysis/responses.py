"""Generalised impulse responses, and how they vary with the state in which the shock hits."""

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from seqspace.analysis.batches import joined, selected, split
from seqspace.analysis.effort import affordable_steps, batch_size, step_work
from seqspace.analysis.ergodic import ergodic_states
from seqspace.analysis.notices import listed, notify
from seqspace.analysis.scenarios import counted, random_stream
from seqspace.analysis.shock_files import is_state, note_if_extreme
from seqspace.analysis.variables import Variables, distinct
from seqspace.console import progress_bar
from seqspace.errors import InputError, unknown_name
from seqspace.memory import require_memory
from seqspace.model import Model, Point
from seqspace.shocks.process import ShockProcess
from seqspace.values import Values

PERIODS = 40
SUFFIXES = ("", "_p10", "_p90", "_se")
# An age that holds less than this share of the average over ages counts as holding nothing.
_NEGLIGIBLE = 1e-4
_RAREST_REGIME = 1e-3


@dataclass(frozen=True)
class Impulse:
    """size: standard deviations, or the state that a Markov shock is forced into."""

    shock: str
    size: float

    def check(self, process: ShockProcess) -> None:
        if self.shock not in process.kinds:
            raise unknown_name("shock", self.shock, process.kinds)
        if not isinstance(self.size, numbers.Real) or not math.isfinite(self.size):
            raise InputError(f"size must be a finite number, not {self.size!r}")
        if self.shock in process.markov:
            _check_state(process, self.shock, self.size, "size")
        else:
            note_if_extreme(self.shock, self.size)

    def imposed(self, process: ShockProcess) -> tuple[dict[str, float], dict[str, float]]:
        """The shocks of period 0 that are not drawn, without the impulse and with it."""
        without: dict[str, float] = {}
        if self.shock in process.gaussian:
            without[self.shock] = 0.0
            if only_in := process.gaussian[self.shock].only_in:
                without[only_in[0]] = only_in[1]
        return without, without | {self.shock: self.size}


def irf(
    model: Model,
    impulse: Impulse,
    *,
    periods: int,
    regime: int | Mapping[str, int] | None,
    states: int | None,
    draws: int | None,
    seed: int,
    show: bool = False,
) -> pd.DataFrame:
    impulse.check(model.process)
    periods, regimes = counted("periods", periods), _regimes(model.process, regime)
    usual_states, usual_draws = sample_sizes(affordable_steps(model, 10) // (2 * PERIODS))
    states = usual_states if states is None else counted("states", states, 2)
    draws = usual_draws if draws is None else counted("draws", draws, 2)
    require_memory(
        8 * (states * draws * model.footprint + periods * len(SUFFIXES) * len(Variables(model))),
        f"a response over {periods:,} periods on {states * draws:,} paths",
        "lower periods, states or draws",
    )
    generator = random_stream(seed, "responses")
    with progress_bar("finding starting states", states, show=show) as update:
        starts = _starting_states(model, states, regimes, generator, update)
    with progress_bar("responses", periods, show=show) as update:
        return responses(model, impulse, starts, periods, draws, generator, update)


def sample_sizes(paths: int) -> tuple[int, int]:
    """Starting states, and draws of the future from each, for about this many paths."""
    draws = 8 if paths >= 256 else 4
    return max(16, min(paths // draws, 1024)), draws


@torch.inference_mode()
def responses(
    model: Model,
    impulse: Impulse,
    starts: Point,
    periods: int,
    draws: int,
    generator: torch.Generator,
    report: Callable[[int], None],
) -> pd.DataFrame:
    """`starts` are the periods before the shock; each is followed by `draws` pairs of paths."""
    process, variables, size = model.process, Variables(model), batch_size(step_work(model))
    count = len(starts) * draws
    before = selected(starts, torch.arange(count) // draws)
    sides = [split(before, size), split(before, size)]
    table = np.empty((periods, len(SUFFIXES), len(variables)))
    rebased = torch.zeros(len(variables), dtype=torch.bool)
    for t in range(periods):
        noise, outcomes = _even_noise(process, count, generator), []
        for side, imposed in zip(sides, impulse.imposed(process), strict=True):
            for index, today in enumerate(side):
                own = Values({name: v[index * size :][:size] for name, v in noise.items()})
                shock = process.realise(own, today.regimes)
                for name, value in imposed.items() if t == 0 else ():
                    filled = process.anchor.new_full((len(today),), value)
                    shock[name] = (
                        process.one_hot(name, filled) if name in process.markov else filled
                    )
                side[index] = model.step(today, shock)
            rows = torch.cat([variables(today.values) for today in side])
            outcomes.append(rows.reshape(len(starts), draws, -1))
        gap = outcomes[1] - outcomes[0]
        base, lacking = _base(variables, outcomes[0], gap)
        rebased |= lacking
        table[t] = 100 * _summary(gap, base).numpy()
        report(t + 1)

    if rebased.any():
        names = [variables.names[index] for index in rebased.nonzero()[:, 0]]
        notify(
            f"without the shock {listed(names)} can be zero; the response is then in percent of "
            "the variable's average over ages, or in points if that is zero too"
        )
    if not np.isfinite(table).all():
        notify("some responses are not finite: paths left the states that the solution covers")
    titles = [name + suffix for suffix in SUFFIXES for name in variables.names]
    frame = pd.DataFrame(table.reshape(periods, -1), columns=distinct(titles, ["t"]), copy=False)
    frame.insert(0, "t", np.arange(periods))
    return frame


def _even_noise(process: ShockProcess, count: int, generator: torch.Generator) -> Values:
    """Uniform draws are stratified, so that even a few paths switch regime in the right shares."""
    noise = process.noise(count, generator)
    for name in process.markov:
        noise[name] = (torch.randperm(count, generator=generator) + noise[name]) / count
    return noise


def _base(variables: Variables, unshocked: Tensor, gap: Tensor) -> tuple[Tensor, Tensor]:
    """What gaps [starts, draws, columns] are a share of, and the columns that move from zero."""
    base = torch.where(variables.is_rate, 1.0, unshocked.abs())
    level = base.mean((0, 1))
    typical = torch.cat([level[s].mean().expand_as(level[s]) for s in variables.spans.values()])
    typical = torch.where(typical > 1e-14, typical, 1.0)
    empty = level < _NEGLIGIBLE * typical
    moves = gap.mean((0, 1)).abs() > _NEGLIGIBLE * typical
    return torch.where(empty, typical, base), empty & moves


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


def _check_state(process: ShockProcess, name: str, state: float, what: str) -> None:
    states = process.markov[name].states
    if not isinstance(state, numbers.Real) or not is_state(state, states):
        shown = f"{state:g}" if isinstance(state, float) else repr(state)
        raise InputError(
            f"{what} must be a state of the Markov shock {name!r}, a whole number from 0 to "
            f"{states - 1}, not {shown}"
        )


def _regimes(process: ShockProcess, regime: int | Mapping[str, int] | None) -> dict[str, int]:
    if regime is None:
        return {}
    if not process.markov:
        raise InputError("this economy has no Markov shock, so it has no regime to start from")
    if not isinstance(regime, Mapping):
        if len(process.markov) > 1:
            raise InputError(f"regime must name its Markov shock: {listed([*process.markov])}")
        regime = dict.fromkeys(process.markov, regime)
    for name, state in regime.items():
        if name not in process.markov:
            raise unknown_name("Markov shock", name, process.markov)
        _check_state(process, name, state, "regime")
    return {name: int(state) for name, state in regime.items()}


@torch.inference_mode()
def _starting_states(
    model: Model,
    count: int,
    regimes: Mapping[str, int],
    generator: torch.Generator,
    report: Callable[[int], None],
) -> Point:
    share = math.prod(float(model.process.markov[n].ergodic[s]) for n, s in regimes.items())
    if share < _RAREST_REGIME:
        raise InputError(
            f"the economy is in that regime in {share:.2g} of periods, too few to start from; "
            "simulate a shock file that enters it instead"
        )
    found: list[Point] = []
    missing = count
    while missing:
        for batch in ergodic_states(model, math.ceil(count / share**2), generator):
            fits = torch.ones(len(batch), dtype=torch.bool)
            for name, state in regimes.items():
                fits &= batch.regimes[name][:, state] > 0.5
            found.append(selected(batch, fits.nonzero()[:missing, 0]))
            missing -= len(found[-1])
            report(count - missing)
            if not missing:
                break
    return joined(found)

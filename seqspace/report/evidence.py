"""The simulations behind the report. They share one sample of the ergodic distribution."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import pandas as pd
import torch
from torch import Tensor

from seqspace.base.errors import InputError
from seqspace.checks.accuracy import checking_quadrature
from seqspace.contract.evaluation import as_residuals
from seqspace.contract.pieces import Residual
from seqspace.model.model import Model, Point
from seqspace.study.effort import affordable_steps, batch_size
from seqspace.study.impulses import Impulse
from seqspace.study.moments import Moments, Panel, without_wandering
from seqspace.study.profiles import numbered_axes
from seqspace.study.responses import PERIODS, responses, sample_sizes
from seqspace.study.scenarios import random_series, random_stream
from seqspace.study.simulation import path_and_end
from seqspace.study.slices import Slices, usual_regimes
from seqspace.study.variables import Variables
from seqspace.study.variance import variance_shares
from seqspace.training.trained import Trained

PATH_PERIODS = 200
_MOST_REGIMES, _GROUPS = 3, 16
_MOST_ENTRIES, _MOST_SLICED, _STILL = 3, 6, 1e-9


@dataclass(frozen=True)
class Sample:
    """aggregates: [observations, aggregates]. states: a few of those periods in full, shuffled.
    typical: which of `states` has its aggregates nearest their means."""

    moments: pd.DataFrame
    aggregates: Tensor
    states: Point
    typical: int


class Evidence:
    """Each part is simulated when it is first asked for. `tick` hears of each period simulated."""

    def __init__(self, solution: Trained, tick: Callable[[], None] = lambda: None) -> None:
        self.solution, self.model, self._tick = solution, solution.model, tick
        self.variables, self.panel = Variables(self.model), Panel.of(self.model)
        self.impulses = self._impulses()
        self.response_periods = max(16, min(PERIODS, self.model.pace.horizon // 2))
        steps = 2 * self.response_periods * len(self.impulses)
        self.starts, self.draws = sample_sizes(self.model, affordable_steps(self.model, 3) // steps)

    def _impulses(self) -> dict[str, Impulse]:
        """One standard deviation of each Gaussian shock, and each chain's less common states."""
        impulses: dict[str, Impulse] = {}
        for name in self.model.process.kinds:
            if chain := self.model.process.markov.get(name):
                unusual = [s for s in range(chain.states) if s != int(chain.ergodic.argmax())]
                shown = unusual if len(unusual) <= _MOST_REGIMES else [unusual[0], unusual[-1]]
                impulses |= {f"irf_{name}_{state}": Impulse(name, state) for state in shown}
            else:
                impulses[f"irf_{name}"] = Impulse(name, 1.0)
        return impulses

    @property
    def ticks(self) -> int:
        return self.panel.burn_in + self.panel.periods + len(self.impulses) * self.response_periods

    @cached_property
    @torch.inference_mode()
    def sample(self) -> Sample:
        model, panel, sums = self.model, self.panel, Moments(self.model)
        wanted = max(self.starts, 64, min(2**23 // model.footprint, 1024))
        apart = max(1, panel.periods // math.ceil(wanted / panel.paths))
        columns = [self.variables.spans[name].start for name in self.variables.aggregates]
        rows, kept = [], []
        for t, today in enumerate(panel.observe(model, 0, lambda done: self._tick()), 1):
            rows.append(sums.add(today)[:, columns])
            if t % apart == 0:
                kept.append(today)
        aggregates, states = torch.cat(rows), Point.joined(kept)
        order = torch.randperm(len(states), generator=random_stream(0, "sample"))
        states = states.selected(order[:wanted])
        gaps = self.variables(states.values)[:, columns] - aggregates.mean(0)
        distance = (gaps / (aggregates.std(0) + 1e-9)).square().sum(1).nan_to_num(torch.inf)
        return Sample(
            without_wandering(model, sums.table()), aggregates, states, int(distance.argmin())
        )

    def standard_errors(self) -> pd.DataFrame:
        """Of the aggregates' moments, from how those vary across groups of the paths."""
        names, output = self.variables.aggregates, self.model.economy.output
        paths = self.sample.aggregates.unflatten(0, (self.panel.periods, self.panel.paths))
        groups, found = paths.tensor_split(min(self.panel.paths, _GROUPS), 1), []
        for group in groups:
            gaps = group - paths.mean((0, 1))
            variance = gaps.square().mean((0, 1))
            own = {"mean": group.mean((0, 1)), "std": variance.sqrt()}
            late, early = gaps[1:], gaps[:-1]
            scale = (late.square().mean((0, 1)) * early.square().mean((0, 1))).sqrt()
            own["autocorrelation"] = (late * early).mean((0, 1)) / scale
            if output in names:
                y = names.index(output)
                joint = (gaps * gaps[..., y, None]).mean((0, 1))
                own["output_correlation"] = joint / (variance * variance[y]).sqrt()
            found.append(torch.stack([*own.values()], 1))
        errors = torch.stack(found).std(0) / math.sqrt(len(groups))
        return pd.DataFrame(errors.numpy(), names, [*own])

    @torch.inference_mode()
    def linear_moments(self) -> pd.DataFrame | None:
        """On the shocks of the `sample`."""
        if self.linear is None:
            return None
        sums = Moments(self.linear)
        for today in self.panel.observe(self.linear, 0):
            sums.add(today)
        return sums.table(warn=False).where(self.sample.moments["mean"].notna(), axis=0)

    def variance_shares(self) -> pd.DataFrame | None:
        if len(self.model.process.kinds) < 2:
            return None
        return variance_shares(self.model, horizon=None, seed=0, seconds=1)

    @cached_property
    def slices(self) -> list[pd.Series]:
        """Aggregates over the first entries of the state that move them, scalars before others."""
        states, usual = self.sample.states, usual_regimes(self.model)
        for name, state in usual.items():
            if (fits := states.regimes[name][:, state] > 0.5).any():
                states = states.selected(fits)
        slices, found = Slices(self.model, states), list[list[pd.Series]]()
        scalars = [over for over, (name, _) in slices.entries.items() if over == name]
        for over in scalars or slices.entries:
            sampled = slices.sampled(over)
            if len(found) < _MOST_ENTRIES and sampled.std() > _STILL * (1 + sampled.abs().mean()):
                table = slices.table(over)[self.variables.aggregates]
                moved = table.loc[:, table.std() > _STILL * (1 + table.abs().mean())]
                lines = [line for name, line in moved.items() if name != over]
                found += [lines[:_MOST_SLICED]] if lines else []
        return [line for lines in found for line in lines]

    @torch.inference_mode()
    def errors(self, states: Point) -> dict[str, Residual]:
        """The absolute errors [states, *cells] of residuals with cells, as the check finds them."""
        model = self.model
        quadrature = checking_quadrature(model, self.solution.config.recipe)
        state = model.state_of(states)
        parts = []
        for chunk in state.chunks(batch_size(len(quadrature) * model.footprint)):
            today = model.evaluate(chunk)
            future = model.future(today, quadrature)
            now = model.settle(today, future).values
            parts.append(as_residuals(model.economy.residuals(now, future)))
        return {
            name: Residual(
                torch.cat([part[name].value for part in parts]).abs(),
                axes=first.axes or numbered_axes(first.value),
            )
            for name, first in parts[0].items()
            if first.value.dim() > 1
        }

    def path(self) -> pd.DataFrame:
        return path_and_end(self.model, random_series(self.model.process, PATH_PERIODS, 0))[0]

    @cached_property
    def linear(self) -> Model | None:
        try:
            return self.model.linearised()
        except InputError:
            return None

    def linear_response(self, impulse: Impulse) -> pd.DataFrame | None:
        if self.linear is None:
            return None
        generator = random_stream(0, "responses")
        starts = self.linear.run(self.linear.rest(256), 20, generator)
        periods = self.response_periods
        return responses(self.linear, impulse, starts, periods, 2, generator, lambda done: None)[0]

    def response(self, impulse: Impulse) -> pd.DataFrame:
        starts = self.sample.states.selected(slice(self.starts))
        return responses(
            self.model, impulse, starts, self.response_periods, self.draws,
            random_stream(0, "responses"), lambda done: self._tick(),
        )[0]  # fmt: skip

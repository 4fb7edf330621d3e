"""One safeguarded Newton step on a model's series."""

from dataclasses import replace
from typing import NamedTuple

import torch
from torch import Tensor

from seqspace.model.choices import MOST_EXACT
from seqspace.model.model import Model, Point
from seqspace.networks.series import SeriesNetwork
from seqspace.newton.fitting import Fit, span
from seqspace.newton.growth import Grower, Limits
from seqspace.newton.measures import Ruler, trust
from seqspace.newton.pointwise import rescue, solve_each
from seqspace.newton.projection import Projection
from seqspace.newton.sample import Sample, count_conditions, errors_at, linearise
from seqspace.newton.team import Team

# How far beyond the sample the series may extrapolate, before and after it has earned trust.
_NARROW, _WIDE = 0.3, 0.8
# With no linear rule, nothing brings back a path that the series has sent astray.
_UNGUIDED = 0.03
_TRUSTED_IF_SMOOTH, _TRUSTED_IF_KINKED = 0.1, 2e-3
# The longest step that a state is sure to be trusted with. Beyond a kink, long ones are right.
_SOUND, _SOUND_IF_KINKED = 0.03, 0.3
_SMOOTHED_ABOVE, _MOST_SMOOTHING = 1e-2, 1e-3
_STATES_PER_FEATURE, _MOST_FEATURES = 12, 340
# Each is (whether to carry the step over the horizon, its length). A step that is not carried is
# one of time iteration, which is slow but converges from much further away.
_ATTEMPTS = ((True, 1.0), (True, 0.5), (True, 0.2), (False, 0.7), (False, 0.2))


class Survey(NamedTuple):
    """error: the policy's distance from the truth, in standard deviations of the outputs.
    misfit: the part of it that the present features cannot express."""

    error: float
    misfit: float


class Step:
    """`survey` changes the features but not the function, and `take` then moves the function."""

    def __init__(
        self, model: Model, states: Point, weight: Tensor, team: Team, generator: torch.Generator
    ) -> None:
        assert isinstance(model.network, SeriesNetwork) and model.recipe.network.width
        self.model, self.states, self.team, self.generator = model, states, team, generator
        self.network, self.series, self.prior = model.network, model.network.series, weight
        settings, self.kinked = model.recipe.network, model.kinked
        most = min(len(states) * team.size // _STATES_PER_FEATURE, _MOST_FEATURES)
        noisy = not self.network.sees_state
        self.limits = Limits(most, model.recipe.network.width, settings.degree, noisy)

    def _inputs(self, point: Point, raw: Tensor | None = None) -> Tensor:
        return self.model.reduce(point) if self.network.sees_state else point.history

    def _trusted(self, error: float) -> bool:
        return error < (_TRUSTED_IF_KINKED if self.kinked else _TRUSTED_IF_SMOOTH)

    def _margin(self, error: float) -> float:
        if self.kinked and not self.model.has_rule:
            return _UNGUIDED
        return _WIDE if self._trusted(error) else _NARROW

    def _agree(self) -> None:
        if self.team.size > 1:
            self.series.load_state_dict(self.team.share(self.series.snapshot()))

    def survey(self, enough: float, last: float, *, careful: bool, hinges: bool) -> Survey:
        """A misfit below `enough` calls for no more features. `careful` prepares a step of time
        iteration. `last` is the error that the step before found. Without `hinges`, only
        polynomials are added."""
        model, team = self.model, self.team
        smooth = self._trusted(last) and not hinges
        if team.leads:
            fit = Fit(self.series, self._inputs(self.states), self.prior, smooth=smooth)
            grower = Grower(fit, self.limits, self.generator)
            relevant = model.relevant if self.network.sees_state else None
            ranked = model.rule.basis is not None
            grower.reframe(self._margin(last), ranked=ranked, relevant=relevant, moved=last)
        self._agree()
        exact = count_conditions(model) <= MOST_EXACT or model.rule.gain is None
        sample = linearise(model, self.states, model.quadrature, self._inputs, exact=exact)
        self.sample = sample
        if team.total(torch.zeros_like(self.prior[0]) + (sample.usable.double().mean() < 0.7)):
            return Survey(torch.inf, torch.inf)
        self.ruler = Ruler(model, sample, self.prior * sample.usable, team)
        trusted = trust(model, sample, self.ruler, _SOUND_IF_KINKED if self.kinked else _SOUND)
        if exact and model.linear is None and not careful:
            trusted = rescue(model, self.states, sample, trusted, self.ruler, self._inputs)
        self.weight = self.prior * trusted
        if careful:
            still = torch.zeros_like(sample.step)
            shift, self.solved = solve_each(
                model, self.states, still, self.ruler, self._inputs, exact=exact
            )
            sample.step, self.weight = shift, self.prior * self.solved
            if team.mean(self.solved.to(self.prior), self.prior) < 0.3:
                return Survey(torch.inf, torch.inf)
        self.fit, size = (
            Fit(self.series, sample.inputs, self.weight, smooth=smooth),
            self._size(sample.step),
        )
        if team.leads:
            count = max(16, 3 * self.series.dimensions, len(self.series) // 2)
            # While the policy is far off, fine features would fit errors that will not last.
            enough = max(enough, (0.1 if careful else 0.02 if self.kinked else 0.003) * size)
            limits = self.limits if hinges else replace(self.limits, units=0)
            grower = Grower(self.fit, limits, self.generator)
            grower.grow(self.ruler(sample.step), count, enough)
        self._agree()
        self.projection = projection = Projection(self.fit, sample, self.weight, self.ruler, team)
        self.today = projection.fit(sample.step)
        self.carried = projection.carry(self.today).nan_to_num(0, 0, 0)
        misfit = sample.step - projection.values(self.today)
        error = self._size(misfit + projection.values(self.carried))
        wanted = sample.step if careful else projection.values(self.carried)
        self.wanted = team.mean(wanted.abs(), self.weight)
        self.error = error
        return Survey(error, self._size(misfit))

    def effort(self, moves: float) -> float:
        """About the seconds that this takes on one core. It counts work and reads no
        clock, so that a solve gives the same result on every machine.

        `moves` periods were simulated for each state of the sample.
        """
        model, series = self.model, self.series
        conditions = self.sample.gain.shape[1] if self.sample.exact else 0
        evaluation = len(series) + 8 * (model.state_size + model.policy_size) + 40
        each = evaluation * (len(model.quadrature) * (4 + conditions / 3) + moves)
        return len(self.states) * (2.2e-9 * each + 4e-7 * len(series) + 4e-5) + 0.1

    def _size(self, steps: Tensor) -> float:
        sizes = self.ruler.lengths(steps).clamp_max(10)
        return float(self.team.mean(sizes, self.weight))

    def take(self, longest: float, *, carry: bool = True) -> float:
        """Take the first attempt that brings the conditions nearer, and give its length, or 0."""
        start, limits = self.series.weights.data, self.series.limits
        for carried, length in _ATTEMPTS:
            if carried and not carry:
                continue
            direction = self.carried if carried else self.today
            self.series.weights.data = start + self.projection.weights(direction) * length * longest
            self._limit()
            if self._is_nearer(self.sample, carried, direction):
                self._tidy()
                return length * longest
        self.series.weights.data, self.series.limits = start, limits
        return 0.0

    def _limit(self) -> None:
        """Let the outputs range a little beyond their values on the sample."""
        outputs = self.series.outputs(self.fit.inputs[self.weight[self.fit.kept] > 1e-3])
        ends = span(outputs, 4 * _WIDE if self._trusted(self.error) else _NARROW, outliers=0)
        slack = 0.02 * self.ruler.spread * self.ruler.unit
        ends = ends + torch.stack([-slack, slack])
        self.series.limits = self.team.share(ends).to(ends)

    def _is_nearer(self, sample: Sample, carried: bool, direction: Tensor) -> bool:
        """Deuflhard's test: with the same slopes, the next step would be shorter than this one."""
        step = sample.step_for(errors_at(self.model, self.states, self.model.quadrature))
        finite = step.isfinite().all(1) | ~sample.usable
        if self.team.mean((~finite).to(self.prior), self.prior) > 0.01:
            return False
        step = torch.where((finite & sample.usable)[:, None], step, 0).nan_to_num(0, 0, 0)
        if not carried:
            return True
        moved = self._size(self.projection.values(direction))
        if self._size(step) > 1.5 * self._size(sample.step) + 0.3 * moved:
            return False
        # A few states that have got much worse must not veto a step that helps the rest.
        allowed = 2 * (self.ruler.lengths(sample.step) + self._size(sample.step))
        step = step * (allowed / self.ruler.lengths(step).clamp_min(1e-300)).clamp_max(1)[:, None]
        following = self.projection.carry(self.projection.fit(step))
        return bool(self.ruler(following).norm() < self.ruler(direction).norm())

    def _tidy(self) -> None:
        """A policy that is far off is smoothed, by less as it comes nearer. A full series drops its
        least useful features, so that better ones can take over."""
        if self.team.leads and self.error > _SMOOTHED_ABOVE and not self._trusted(self.error):
            self.fit.smooth(min(self.error**2, _MOST_SMOOTHING))
        if self.team.leads and len(self.series) > 0.9 * self.limits.features:
            self.fit.prune(len(self.series) - int(0.8 * self.limits.features), self.ruler)
        self._agree()

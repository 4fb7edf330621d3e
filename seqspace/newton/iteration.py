"""One iteration of training: a sample and a course in, a better policy and the next course out."""

import math
from dataclasses import replace
from typing import NamedTuple

import torch
from torch import Tensor

from seqspace.model.adaptation import slowed
from seqspace.model.choices import SNAPSHOTS
from seqspace.model.model import Model, Point
from seqspace.networks.series import Series, SeriesNetwork
from seqspace.newton import settings
from seqspace.newton.course import Course, Outcome, judged, moved
from seqspace.newton.fitting import Fit
from seqspace.newton.growth import Scope, reframe
from seqspace.newton.measures import nearness, persistence
from seqspace.newton.sampling import Guide, Sampler, tilt_of
from seqspace.newton.slopes import Conditions, count_conditions
from seqspace.newton.step import Survey, survey, take
from seqspace.newton.team import Team


class Result(NamedTuple):
    """best: the weights of the best policy so far. guide: to the next sample; None starts anew.
    size: the step's, in standard deviations."""

    course: Course
    outcome: Outcome
    best: dict[str, Tensor]
    guide: Guide | None
    size: float = 0.0


def first_course(model: Model) -> Course:
    return Course(
        0.0 if model.by_rows or (model.has_rule and not model.pools) else settings.FIRST_DAMPING
    )


class Solver:
    """What stays the same from one iteration to the next."""

    def __init__(self, model: Model, sampler: Sampler, team: Team) -> None:
        assert isinstance(model.network, SeriesNetwork)
        self.model, self.sampler, self.team = model, sampler, team
        self.series: Series = model.network.series
        self.sees_state, self.count = model.network.sees_state, count_conditions(model)
        self.exact = not model.by_rows and (self.count <= model.most_exact or not model.linear)
        self.few = model.coarser(model.quadrature, exact=self.exact)

    def _inputs(self, point: Point, seen: Tensor | None, raw: Tensor | None = None) -> Tensor:
        return seen if self.sees_state and seen is not None else point.history

    @torch.no_grad()
    def iterate(
        self, states: Point, escaped: Tensor, course: Course, best: dict[str, Tensor]
    ) -> Result:
        """`escaped` [paths] are those that were lost on the way to `states`."""
        model, series, tolerance = self.model, self.series, self.model.recipe.training.tolerance
        on_grid = bool(model.economy.histograms())
        goal = course.goal(tolerance, on_grid=on_grid)
        if model.pools and not tolerance:
            goal *= settings.WORST_HOLDING
        scope, best = self._scope(course, goal), best or series.snapshot()
        margin = settings.WIDE if course.near and not len(series.units) else settings.NARROW
        if not course.age:
            self._reframe(states, scope, margin, course.error)
        conditions = Conditions(
            model, states, model.quadrature, self.few, self._inputs, self.exact,
            smooth=series.factors if model.pools else None,
        )  # fmt: skip
        weight, generator = self.sampler.weight, self.sampler.generator
        found = survey(conditions, series, weight, scope, self.team, generator)
        error = misfit = math.inf
        if found:
            first = found.direction(course.damping)
            # Paths that are left out of the fit must not flatter it.
            unsolved = ~found.slopes.usable[-len(escaped) :]
            lost = (settings.LARGEST_ERROR * escaped + unsolved).to(weight)
            whole = found.error(first, course.damping)
            whole = whole + self.team.mean(lost, self.sampler.ergodic.to(weight))
            slowest = persistence(found.slopes, found.projection.weight, self.team)
            sizes = torch.stack([whole, found.size(found.misfit), slowest])
            error, misfit, root = sizes.nan_to_num(math.inf, math.inf).tolist()
            if self.sees_state and self.sampler.dates == 1 and (model.kinked or not model.linear):
                model.pace = slowed(self.sampler.pace, root)
        if on_grid and not tolerance:
            goal = course.confirmed(goal)
        course = replace(course, effort=course.effort + self._effort())
        full = model.grows and self.sampler.dates == SNAPSHOTS
        if model.by_rows and on_grid and not tolerance:
            goal = max(goal, settings.CELL_BY_CELL)
        course, outcome = judged(course, error, misfit, goal, full=full and not tolerance)
        if not found or outcome in (Outcome.LOST, Outcome.STALLED):
            series.load_state_dict(best)
            return Result(course, outcome, best, None)
        if outcome is Outcome.IMPROVED:
            best = series.snapshot()
        reach = 4 * settings.WIDE if margin == settings.WIDE else settings.NARROW
        taken = take(found, first, course.damping, course.length, reach)
        crowded = len(series) > settings.FULL * scope.features and not model.grows
        if outcome is not Outcome.SOLVED and crowded:
            if self.team.leads:
                found.fit.prune(len(series) - int(settings.PRUNED * scope.features), found.ruler)
            self.team.agree(series)
        may_freeze, least = (
            self.sees_state and not model.dear,
            settings.POOLED_DAMPING * model.pools,
        )
        course = moved(course, taken, may_freeze=may_freeze, least=least)
        return Result(
            course, outcome, best, self._guide(found, course, taken.damping, escaped), taken.size
        )

    def _scope(self, course: Course, goal: float) -> Scope:
        network, series = self.model.recipe.network, self.series
        assert network.width
        states = len(self.sampler.weight) * self.team.size
        kinked, degree = self.model.kinked, network.degree
        if kinked or not course.best < settings.NEAR:
            degree = min(degree, settings.TAME_DEGREE + (0 if kinked else course.steps // 2))
        return Scope(
            features=states // self.sampler.each,
            units=network.width if kinked or degree == network.degree else 0,
            degree=degree,
            count=max(
                16, 3 * self.model.rule.size if not len(series.terms) else 0, len(series) // 2
            ),
            enough=goal / 3,
            unexplained=_within(course.error, settings.UNEXPLAINED),
            kinked=kinked,
            noisy=not self.sees_state,
            halo=_within(min(settings.HALO * course.misfit, 1) ** 2, settings.HALO_WEIGHTS),
            sound=settings.SOUND,
            ranked=self.model.pools,
        )

    def _reframe(self, states: Point, scope: Scope, margin: float, error: float) -> None:
        model, faintest = self.model, None
        if model.rule.basis is not None or model.pools:
            first, last = settings.FAINTEST
            faintest = max(first * min(error / settings.SOUND, 1) ** 2, last)
        if self.team.leads:
            inputs = self._inputs(states, model.seen(states))
            weight = self.sampler.weight * nearness(self.series, inputs) * inputs.sum(1).isfinite()
            fit = Fit(self.series, inputs, weight, scope.halo)
            relevant = model.relevant if self.sees_state else None
            generator = self.sampler.generator
            reframe(
                fit,
                scope,
                margin,
                generator,
                faintest=faintest,
                relevant=relevant,
                shocked=model.shocked,
            )
        self.team.agree(self.series)

    def _guide(self, found: Survey, course: Course, damping: float, escaped: Tensor) -> Guide:
        """Paths keep pace with the policy, for which a step with damping d is 1/d periods."""
        periods = self.sampler.periods
        if self.sees_state:
            periods = 0 if course.age else min(periods, math.ceil(2 / (damping + 1e-9)))
        sound = found.slopes.usable[-len(escaped) :] & ~escaped
        tilt = tilt_of(self.model, found.slopes, self.few, found.projection.weight)
        guided = self.model.has_rule and self.model.pace.horizon < 2 * self.sampler.pace.horizon
        roaming = settings.ROAMING if guided else settings.ROAMING_UNGUIDED
        return Guide(periods, sound, roaming * found.ruler.deviation, tilt)

    def _effort(self) -> float:
        """About the seconds that an iteration takes on one core, with the usual batch. It counts
        work and reads no clock, so that a solve gives the same result on every machine."""
        model, features = self.model, len(self.series)
        passes = len(model.quadrature) + len(self.few) * (4 + self.exact * self.count / 3)
        evaluation = features + 8 * (model.state_size + model.policy_size) + 40
        each = 5e-9 * evaluation * (passes + self.sampler.periods / self.sampler.dates)
        each += (
            4e-9
            * self.exact
            * len(self.few)
            * self.count
            * self.series.weights.shape[1]
            * self.series.dimensions
        )
        states = len(self.sampler.weight) if model.grows else 512 if model.dear else 3072
        return states * (each + 9e-7 * features + 3e-5) + 0.1


def _within(value: float, ends: tuple[float, float]) -> float:
    return min(max(value, ends[0]), ends[1])

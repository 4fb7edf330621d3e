"""The parts of a Newton step, and what keeps a few wild states from deciding it."""

import math
from dataclasses import replace

import pytest
import torch

import seqspace
from seqspace.networks.series import Series
from seqspace.newton.course import Course, Outcome, judged
from seqspace.newton.fitting import Fit
from seqspace.newton.growth import Scope, reframe
from seqspace.newton.measures import Ruler, nearness
from seqspace.newton.sampling import Sampler, strays
from seqspace.newton.slopes import Conditions, inverse
from seqspace.newton.step import survey
from seqspace.newton.team import Team
from tests.economies import PriceRatio

SCOPE = Scope(
    features=12, units=0, degree=5, count=8, enough=0, unexplained=0, kinked=False, noisy=False,
    halo=0, sound=math.inf,
)  # fmt: skip


def test_one_state_with_enormous_slopes_does_not_spoil_the_others_steps():
    generator = torch.Generator().manual_seed(0)
    slopes = torch.eye(2).double() + 0.1 * torch.randn(200, 2, 2, generator=generator).double()
    slopes[0, :, 0] *= 1e15
    torch.testing.assert_close(inverse(slopes)[1:], torch.linalg.inv(slopes[1:]))


@pytest.mark.parametrize("damping", [0, 0.3])
@torch.no_grad()
def test_the_step_solves_its_equation(monkeypatch, damping):
    """(1 + d − ΠF) δ = Πu, against a dense solve."""
    monkeypatch.setattr("seqspace.newton.settings.OUTSIDE_PRICE", 0)
    model, generator = (
        seqspace.EquilibriumModule(PriceRatio).model,
        torch.Generator().manual_seed(0),
    )
    states, _ = Sampler(model, 512, generator).start(trained=False)
    series, weight, nodes = model.network.series, torch.ones(512).double(), model.quadrature
    reframe(Fit(series, model.seen(states), weight, 0), SCOPE, 9, generator, faintest=None)
    conditions = Conditions(model, states, nodes, nodes, lambda _, seen, raw: seen, True)
    found = survey(conditions, series, weight, SCOPE, Team(), generator)
    projection, identity = found.projection, torch.eye(len(series)).double()
    carried = torch.cat([projection.fit(projection.asked_by(e[:, None])) for e in identity], 1)
    exact = torch.linalg.solve(
        (1 + damping) * identity - carried, projection.fit(found.slopes.step)
    )
    assert (found.direction(damping).coefficients - exact).norm() < 0.01 * exact.norm()


@torch.no_grad()
def test_what_the_clamp_holds_back_is_not_asked_for_again():
    """Both series give the same policy, so both must aim at the same place."""
    model, generator = seqspace.EquilibriumModule(PriceRatio).model, torch.Generator()
    states, _ = Sampler(model, 512, generator.manual_seed(0)).start(trained=False)
    series, weight, nodes = model.network.series, torch.ones(512).double(), model.quadrature
    reframe(Fit(series, model.seen(states), weight, 0), SCOPE, 9, generator, faintest=None)
    conditions = Conditions(model, states, nodes, nodes, lambda _, seen, raw: seen, True)
    aims, kinked = [], replace(SCOPE, kinked=True)
    for beyond in (0.0, 0.5):
        series.weights.data[0] = beyond
        step = survey(conditions, series, weight, kinked, Team(), generator).slopes.step
        aims.append(series.outputs(model.seen(states)) + step)
    assert not series.limits.any()
    torch.testing.assert_close(*aims)


def test_a_policy_that_is_lost_gives_way_to_the_best_with_more_damping():
    course, outcome = judged(
        Course(damping=0.0, best=0.03, milestone=0.03), math.inf, math.inf, 1e-4
    )
    assert (outcome, course.error) == (Outcome.LOST, 0.03)
    assert course.damping > 0


def test_a_solve_that_has_stopped_gaining_ends():
    course, outcome = Course(damping=0.0), Outcome.GOING_ON
    while outcome is not Outcome.STALLED:
        course, outcome = judged(course, 0.2, 0.1, 1e-4)
    assert course.steps < 20


def test_a_far_state_counts_for_little_and_a_runaway_is_a_stray():
    generator, series = torch.Generator().manual_seed(0), Series(2, 1)
    states = 0.05 * torch.randn(500, 2, generator=generator).double()
    reframe(Fit(series, states, torch.ones(500).double(), 0), SCOPE, 0.3, generator, faintest=None)
    states[0], states[1], states[2] = 1, 50, torch.nan
    assert nearness(series, states)[0] < 0.1 and nearness(series, states)[3:].min() == 1
    assert strays(states).nonzero()[:, 0].tolist() == [1, 2]


def test_a_faint_direction_of_a_distribution_is_used_only_when_asked_for():
    generator, series = torch.Generator().manual_seed(0), Series(2, 1)
    states = torch.randn(500, 2, generator=generator).double() * torch.tensor([1, 2e-4])
    for faintest, dimensions in ((1e-6, 1), (1e-9, 2)):
        fit = Fit(series, states, torch.ones(500).double(), 0)
        reframe(fit, SCOPE, 0.3, generator, faintest=faintest)
        assert series.dimensions == dimensions


def test_a_best_policy_that_fails_on_fresh_paths_is_not_gone_back_to_again():
    lost, _ = judged(Course(0.0, best=0.01, milestone=0.01), math.inf, math.inf, 1e-6)
    course, outcome = judged(lost, 0.6, 0.1, 1e-6)
    assert (outcome, course.best) == (Outcome.IMPROVED, 0.6)
    assert judged(lost, math.inf, math.inf, 1e-6)[1] is Outcome.STALLED


def test_a_swinging_error_must_meet_an_eased_goal_twice_running():
    course, outcomes = Course(0.0), []
    for error in (0.012, 0.005, 0.014, 0.006, 0.006):
        course, outcome = judged(course, error, 0.003, course.confirmed(0.01))
        outcomes.append(outcome is Outcome.SOLVED)
    assert outcomes == [False] * 4 + [True]
    assert judged(Course(0.0), 1e-3, 1e-3, Course(0.0).confirmed(0.01))[1] is Outcome.SOLVED


def test_damping_that_has_grown_without_end_stops_the_run():
    assert judged(Course(1e4), 2.0, 1.0, 1e-6)[1] is Outcome.STALLED


class InPercent(PriceRatio):
    """The same, beside two heads of which one is a thousand times as wide as the other."""

    def heads(self):
        return super().heads() | {"a": seqspace.heads.Real(), "b": seqspace.heads.Real()}

    def guess(self):
        own = super().guess()
        return seqspace.SteadyState(state=own.state, policy=own.policy | {"a": 0.0, "b": 0.0})

    def residuals(self, now, future):
        (x,) = (now[name] for name in self.steady.state)
        move = x - next(iter(self.steady.state.values()))
        return super().residuals(now, future) | {"a": now.a - move, "b": now.b - 1000 * move}


@torch.no_grad()
def test_one_wide_head_does_not_set_the_others_standard_deviations():
    model = seqspace.EquilibriumModule(InPercent).model
    states, _ = Sampler(model, 512, torch.Generator().manual_seed(0)).start(trained=False)
    nodes = model.quadrature
    slopes = Conditions(model, states, nodes, nodes, lambda _, seen, raw: seen, True).linearised()
    deviation = Ruler(model, slopes, torch.ones(512).double(), Team()).deviation
    assert deviation[-1] / deviation[-2] == pytest.approx(1000, rel=0.01)

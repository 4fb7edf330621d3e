"""The parts of a Newton step that keep a few wild states from deciding it."""

import torch

from seqspace.networks.series import Series
from seqspace.newton.course import Course
from seqspace.newton.fitting import Fit
from seqspace.newton.growth import Grower, Limits
from seqspace.newton.sample import _inverse
from seqspace.newton.step import Survey


def test_one_state_with_enormous_slopes_does_not_spoil_the_others_steps():
    generator = torch.Generator().manual_seed(0)
    slopes = torch.eye(2).double() + 0.1 * torch.randn(200, 2, 2, generator=generator).double()
    slopes[0, :, 0] *= 1e15
    found = _inverse(slopes, torch.ones(200, dtype=torch.bool))
    torch.testing.assert_close(found[1:], torch.linalg.inv(slopes[1:]))


def test_a_rough_policy_whose_paths_escape_gives_way_to_smaller_shocks():
    series, course = Series(1, 1), Course()
    course.begin(series, careful=False, rough=False)
    course.best, course.best_error = series.snapshot(), 0.03
    course.follow(series, None, Survey(torch.inf, torch.inf), goal=1e-4, lost=0.25)
    assert (course.risk, course.solved_risk, course.ended) == (0.5, 0, False)


def test_a_faint_direction_of_a_distribution_is_used_only_once_steps_are_short():
    generator, series = torch.Generator().manual_seed(0), Series(2, 1)
    states = torch.randn(500, 2, generator=generator).double() * torch.tensor([1, 2e-4])
    for moved, dimensions in ((torch.inf, 1), (0.2, 1), (0.01, 2)):
        fit = Fit(series, states, torch.ones(500).double())
        Grower(fit, Limits(40, 0, 3), generator).reframe(0.3, ranked=True, moved=moved)
        assert series.dimensions == dimensions

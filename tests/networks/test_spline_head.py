import pytest
import torch

import seqspace
from seqspace.base.streams import stream
from seqspace.heads import Spline

ANCHOR = torch.linspace(1, 3, 60, dtype=torch.float64).view(2, 30)


def bound(**settings):
    head = Spline(**settings)
    head.bind(ANCHOR)
    return head


@pytest.mark.parametrize("knots", [1, 5, None])
def test_equal_outputs_multiply_the_steady_state(knots):
    head = bound(knots=knots, crowding=2)
    values = head(torch.full((head.size,), 0.3, dtype=torch.float64))
    torch.testing.assert_close(values.log(), ANCHOR.log() + 0.3)


def test_any_outputs_give_a_positive_function_that_never_falls():
    head = bound(knots=8, increasing=True)
    values = head(3 * torch.randn(200, head.size, generator=stream(0), dtype=torch.float64))
    assert (values > 0).all() and (values.diff() >= 0).all()


def test_a_steady_state_that_is_not_positive_is_refused():
    with pytest.raises(seqspace.InputError, match="positive"):
        Spline().bind(ANCHOR - 2)

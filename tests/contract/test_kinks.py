"""A kink is told by what it does to the conditions, and not by the name of a function."""

import pytest
import torch
from seqspace_growth.economy import Growth

from seqspace.contract.kinks import has_kinks

FORMS = {
    "clamp": (lambda x: x.clamp_min(0.1), True),
    "comparison": (lambda x: 0.1 + (x > 0.1) * (x - 0.1), True),
    "comparison as a number": (lambda x: x * (x >= 0.1).to(x.dtype), True),
    "where": (lambda x: torch.where(x > 0.1, x, 0.1), True),
    "sign": (lambda x: x * (1 + (x - 0.1).sign()) / 2, True),
    "smoothed": (lambda x: (x + (x**2 + 1e-20).sqrt()) / 2, True),
    "smoothed by a power": (lambda x: (x + (x * x + 1e-20) ** 0.5) / 2, True),
    "a plain root": (lambda x: x.sqrt() * x.sqrt(), False),
    "a fixed choice": (lambda x: torch.where(torch.ones_like(x) > 0, x, 0), False),
}


def with_investment(form, used):
    class Invests(Growth):
        def period(self, state, policy):
            now = super().period(state, policy)
            changed = 0.9 * state.K + form(now["K_next"] - 0.9 * state.K)
            return now | {"K_next" if used else "unused": changed}

    return Invests()


@pytest.mark.parametrize("name", FORMS)
def test_a_kink_counts_only_if_it_is_used(name):
    form, is_kink = FORMS[name]
    assert has_kinks(with_investment(form, used=True)) == is_kink
    assert not has_kinks(with_investment(form, used=False))

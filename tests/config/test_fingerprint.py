"""An edit to the shocks, or to what a regime means, changes an economy's fingerprint."""

import pytest
import torch
from seqspace_growth import Growth

from seqspace import Gaussian, Markov
from seqspace.contract.fingerprint import changed_equations, fingerprint


def cycle(matrix=((0.9, 0.1), (0.1, 0.9)), levels=(-0.05, 0.05), only_in=None):
    class Cycle(Growth):
        def shocks(self):
            return {"z": Markov(matrix), "e": Gaussian(only_in=only_in)}

        def transition(self, now, shock):
            log_A = shock.z @ torch.tensor(levels).double() + 0.01 * shock.e
            return {"log_A": log_A, "K": now.K_next}

    return Cycle()


@pytest.mark.parametrize(
    ("edit", "named"),
    [
        ({"matrix": ((0.6, 0.4), (0.4, 0.6))}, "the transition matrix of 'z'"),
        ({"matrix": ((0.1, 0.9), (0.9, 0.1))}, "the transition matrix of 'z'"),
        ({"matrix": ((0.9, 0.1), (0.1001, 0.8999))}, "the transition matrix of 'z'"),
        ({"levels": (-0.06, 0.05)}, "the transition of log_A in some regime"),
        ({"only_in": ("z", 1)}, "how 'e' depends on the regime"),
    ],
)
def test_an_edit_is_named(edit, named):
    solved, edited = cycle(), cycle(**edit)
    saved = fingerprint(solved)
    assert not changed_equations(cycle(), saved)
    edited._steady = solved.steady  # A run opens with the steady state that it was saved with.
    assert changed_equations(edited, saved)[0] == named


def test_a_run_saved_with_fewer_entries_stays_quiet():
    older = ("the transition of log_A", "the transition of K", "residual 'euler'")
    saved = fingerprint(cycle())
    assert not changed_equations(cycle(), {name: saved[name] for name in older})

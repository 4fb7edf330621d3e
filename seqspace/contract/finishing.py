"""Finishes a steady state that an author's formulas only come near."""

import torch

from seqspace.base.errors import InputError
from seqspace.base.notices import notify
from seqspace.contract.equations import Equations
from seqspace.contract.guess import nearby_steady_state
from seqspace.contract.pieces import SteadyState
from seqspace.contract.steady import Steady

# The search takes dense slopes. A larger steady state is its author's to finish.
_MOST_NUMBERS = 400
# A smaller move is the rounding of numbers that were typed in.
_WORTH_A_WORD = 1e-3


def finished(economy: Equations, given: SteadyState) -> SteadyState:
    """The point near `given` that is at rest, or `given` itself if it is, or if none is."""
    near = Steady(given)
    before = near.state | near.policy
    if sum(value.numel() for value in before.values()) > _MOST_NUMBERS or economy.histograms():
        return given
    try:
        with torch.inference_mode(False), torch.enable_grad():
            found = nearby_steady_state(economy, given)
    except InputError:
        return given  # A mistake in the equations is met again, and named.
    if found is given:
        return given
    after = {**found.state, **found.policy}
    moves = {
        name: float((after[name] - value).abs().max() / value.abs().max().clamp_min(1))
        for name, value in before.items()
    }
    if moves[name := max(moves, key=lambda name: moves[name])] > _WORTH_A_WORD:
        notify(
            f"{type(economy).__name__}.steady_state() is not at rest, so the core finished it, "
            f"which moved {name} by {float((after[name] - before[name]).abs().max()):.2g}; if it "
            "should be exact, compare it with the equations, and otherwise rename it guess()"
        )
    return found

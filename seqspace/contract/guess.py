"""The deterministic steady state, from a guess."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np
import torch
from torch import Tensor
from torch.autograd.functional import jacobian

from seqspace.base.errors import InputError
from seqspace.base.values import Values
from seqspace.contract.equations import Equations
from seqspace.contract.evaluation import bound_heads
from seqspace.contract.mistakes import UNSAFE_BRANCH, in_authors_terms
from seqspace.contract.pieces import SteadyState
from seqspace.contract.poles import divisor_signs
from seqspace.contract.riskless import Outcome, Riskless, join, split
from seqspace.contract.scales import AT_REST, own_scales
from seqspace.contract.shapes import check_shapes
from seqspace.contract.steady import Steady

# A direction is open if the conditions' slope along it is this share of their steepest.
_OPEN, _RETURNING_STEPS, _ZERO_UNIT = 1e-13, 12, 1e-3


def find_steady_state(economy: Equations, guess: SteadyState) -> SteadyState:
    """The point near `guess` where the state repeats itself and every residual is zero."""
    with _search(economy, guess) as search:
        state, policy = search.run()
    return replace(guess, state=state, policy=policy)


def nearby_steady_state(economy: Equations, given: SteadyState) -> SteadyState:
    """The point at rest that a few Newton steps from `given` reach, or else `given` itself."""
    with _search(economy, given) as search:
        if search.is_at_rest(search.start) or not join(search.gaps(search.start)).isfinite().all():
            return given
        found = search.descend(search.start, search.scale(search.start), briefly=True)
        if not search.is_at_rest(found):
            return given
        state, policy = (part.map(lambda value: value[0]) for part in search.unpack(found))
    return replace(given, state=state, policy=policy)


@contextmanager
def _search(economy: Equations, guess: SteadyState) -> Iterator["_Search"]:
    economy._steady = Steady(guess)
    try:
        # Heads anchored at the guess keep the search inside each output's range.
        with in_authors_terms(economy, "heads"):
            heads = bound_heads(economy)
        check_shapes(economy)
        with in_authors_terms(economy):
            yield _Search(Riskless(economy, heads))
    finally:
        del economy._steady


class _Search:
    """The unknowns are the flat state, then the heads' raw inputs."""

    def __init__(self, system: Riskless) -> None:
        self.system, self.economy = system, system.economy
        self.start = torch.cat([system.state, system.raw])

    def run(self) -> tuple[Values, Values]:
        for name, size in self.sizes(self.start).items():
            if not size < torch.inf:
                raise InputError(
                    f"{name} is not finite at guess(); look for a negative consumption or a "
                    "division by zero there, and give a feasible guess"
                )
        # At a kink, such as a corner of a complementarity condition, the search may still move on.
        smooth = jacobian(lambda x: join(self.gaps(x)), self.start).isfinite().all()
        self.require_enough_conditions()
        found = self.descend(self.start)
        if not self.is_at_rest(found) and (scale := self.scale(self.start)).ne(1).any():
            found = self.descend(self.start, scale)
        if self.is_at_rest(found) and self.crosses_a_pole(found):
            nearer = self.descend(self.start, self.scale(self.start), fenced=True)
            found = nearer if self.is_at_rest(nearer) else found
        if not self.is_at_rest(found):
            found = self.descend(start := self.settled_start(), self.scale(start))
        if not self.is_at_rest(found):
            sizes = self.sizes(found, self.scale(found))
            worst = max(sizes, key=lambda name: sizes[name])
            if not smooth:
                raise InputError(f"the gradient of the conditions is not finite; {UNSAFE_BRANCH}")
            raise InputError(
                f"found no steady state: {worst} stays at {self.sizes(found)[worst]:.2g}; check "
                "that this calibration has one, or improve guess()"
            )
        state, policy = self.unpack(self.nearest(found))
        return state.map(lambda value: value[0]), policy.map(lambda value: value[0])

    def nearest(self, found: Tensor) -> Tensor:
        """Where the conditions leave something open, as they do a portfolio, the search may have
        strayed far. This is the point at rest that is nearest to the guess."""
        scale, unit, point = self.scale(found), self.start.abs().clamp_min(1), found
        # An author who guesses zero, as for a bond in zero net supply, means just that.
        guessed = torch.cat([self.system.state, join(self.system.policy(self.system.raw))])
        if len(guessed) == len(unit):
            unit = torch.where(guessed == 0, _ZERO_UNIT * unit, unit)
        for _ in range(_RETURNING_STEPS):
            slopes = torch.tensor(_slopes(lambda x: join(self.gaps(x)) / scale, point)) * unit
            inverse = torch.linalg.pinv(slopes, rtol=_OPEN)
            back = (self.start - point) / unit
            move = back - inverse @ (slopes @ back + join(self.gaps(point)).detach() / scale)
            if not 1e-10 < (unit * move).abs().max() < torch.inf:
                break
            point = point + unit * move
        return point if point is not found and self.is_at_rest(point) else found

    def unpack(self, unknowns: Tensor) -> tuple[Values, Values]:
        state, raw = unknowns.split([len(self.system.state), len(self.system.raw)])
        return split(state, self.economy.steady.state), self.system.policy(raw)

    def outcome(self, unknowns: Tensor) -> Outcome:
        state, policy = self.unpack(unknowns)
        # An equation that reads self.steady, as a rule on the output gap does, means the
        # steady state that is being sought and not the guess.
        for group, values in (("state", state), ("policy", policy)):
            for name, value in values.items():
                setattr(self.economy.steady, f"{group}:{name}", value[0])
        return self.system.evaluate(join(state), policy, policy, self.system.shock)

    def gaps(self, unknowns: Tensor) -> dict[str, Tensor]:
        """What must vanish. A move of the state is relative where the state is large."""
        outcome, state = self.outcome(unknowns), self.unpack(unknowns)[0]
        moves = {
            f"the change in {name}": (outcome.ahead[name] - value) / (value.square() + 1).sqrt()
            for name, value in state.items()
        }
        return moves | {f"residual {name!r}": error for name, error in outcome.errors.items()}

    def sizes(self, unknowns: Tensor, scale: Tensor | float = 1.0) -> dict[str, float]:
        gaps = self.gaps(unknowns)
        scaled = split(join(gaps).abs().nan_to_num(torch.inf, torch.inf) / scale, gaps)
        return {name: float(gap.max()) for name, gap in scaled.items()}

    @torch.no_grad()
    def scale(self, unknowns: Tensor) -> Tensor:
        found = own_scales(lambda x: join(self.gaps(torch.tensor(x))).numpy(), unknowns.numpy())
        return torch.tensor(found)

    def is_at_rest(self, unknowns: Tensor) -> bool:
        return max(self.sizes(unknowns, self.scale(unknowns)).values()) < AT_REST

    @torch.no_grad()
    def crosses_a_pole(self, unknowns: Tensor) -> bool:
        """Whether a divisor has another sign than at the guess. Under an even power, a negative
        consumption can meet an Euler equation."""
        before, after = (divisor_signs(partial(self.gaps, x)) for x in (self.start, unknowns))
        return before.shape == after.shape and bool((before * after < 0).any())

    def descend(
        self, start: Tensor, scale: Tensor | float = 1.0, *, briefly: bool = False,
        fenced: bool = False,
    ) -> Tensor:  # fmt: skip
        """`briefly` gives up as soon as a step gains little. `fenced` takes no step over a pole."""
        from scipy.optimize import least_squares

        def flat(unknowns: Tensor) -> Tensor:
            return join(self.gaps(unknowns)) / scale

        def values(unknowns: Tensor) -> np.ndarray:
            refused = fenced and self.crosses_a_pole(unknowns)
            return flat(unknowns).detach().numpy() * (np.nan if refused else 1)

        with np.errstate(all="ignore"):
            result = least_squares(
                lambda x: values(torch.tensor(x)),
                start.numpy(),
                jac=lambda x: _slopes(flat, torch.tensor(x)),
                x_scale=start.abs().clamp_min(1).numpy(),
                xtol=1e-15, gtol=1e-15, ftol=0.1 if briefly else 1e-15,
                max_nfev=20 if briefly else 300,
            )  # fmt: skip
        return torch.tensor(result.x)

    def settled_start(self) -> Tensor:
        """The guessed policy with the state that it leads to, for a guess whose parts disagree."""
        point = self.start
        for _ in range(200):
            ahead = torch.cat([join(self.outcome(point).ahead), self.system.raw])
            if not max(self.sizes(ahead).values()) < torch.inf:
                break
            point = ahead
        return point

    def require_enough_conditions(self) -> None:
        """With too few, the search would stop at any one of many points."""
        from scipy.linalg import null_space

        conditions = join(self.outcome(self.start).errors).numel()
        if conditions >= len(self.system.raw):
            return
        free = null_space(_slopes(lambda x: join(self.gaps(x)), self.start))
        seen = _slopes(lambda x: join(self.economy.variables(self.outcome(x).now)), self.start)
        # A layer that clears a market leaves one direction of its inputs without effect.
        if np.abs(seen @ free).max() > 1e-7:
            raise InputError(
                f"heads() has {len(self.system.raw)} outputs but residuals() gives only "
                f"{conditions}; add the missing condition, or compute that head in period()"
            )


def _slopes(function: Callable[[Tensor], Tensor], at: Tensor) -> np.ndarray:
    try:
        slopes = jacobian(function, at, vectorize=True)
    except RuntimeError:  # Not every operation can take its backward passes all at once.
        slopes = jacobian(function, at)
    return slopes.nan_to_num(0.0, 0.0, 0.0).numpy()

"""Bounded choices that are solved within each period, from predicted expectations.

A cell's expectations are predicted as a + S (x − x̄). The heads give a, from the aggregate state.
S holds their slopes in the cell's own choices x, so that the network need not learn what a cell's
own wealth does, nor where its limits bind. Newton steps on the complementarity problem (Josephy
1979, "Newton's method for generalized equations") then give the choices and the price.

Any S leads to the same equilibrium, since the conditions make each prediction true at the x that
is chosen. A good one makes a smooth.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import torch
from torch import Tensor

from seqspace.base.errors import InputError
from seqspace.base.values import Values
from seqspace.contract.future import Future
from seqspace.contract.parts import Part, run_period
from seqspace.networks.heads import Head, Real
from seqspace.numerics.cells import NO_LIMIT, solved

PRICE = "price"
# Whether each Newton step takes its slopes afresh. Their count is fixed, so that a state's choices
# do not depend on the batch that it is in.
_STEPS = (True, True, False)
# Two choices cannot be told apart if their slopes differ by less than this share.
_ALIKE = 2e-6


@dataclass(frozen=True)
class Choice:
    """What each cell, such as a cohort, chooses. See `Economy.choose`.

    guess [cells]: roughly its steady state. minimum, maximum: limits, up to [..., cells].
    supply [...]: what the cells' choices must sum to. A positive price sees to that, and `price` is
    roughly its steady state.
    """

    guess: Tensor
    minimum: Tensor | float | None = None
    maximum: Tensor | float | None = None
    supply: Tensor | float | None = None
    price: Tensor | float = 1.0


class Problem(NamedTuple):
    """The arguments of `Economy.choose`, with a traded choice last."""

    choices: Mapping[str, Choice]
    gaps: Callable[[Values], Mapping[str, Tensor]]
    expected: Callable[[Future], Mapping[str, Tensor]]
    guess: Mapping[str, Tensor]

    @property
    def market(self) -> Choice | None:
        *_, last = self.choices.values()
        return None if last.supply is None else last

    @property
    def unknowns(self) -> list[str]:
        return [*self.choices, *[PRICE] * bool(self.market)]


def head_of(name: str) -> str:
    return f"{name} at the usual choices"


def usual_of(name: str) -> str:
    """Where the steady state keeps x̄, if the core had to find it."""
    return f"the usual {name}"


def is_for_choices(head: str) -> bool:
    return head.endswith(head_of(""))


def expectation_unit(rest: Tensor) -> Tensor:
    return rest.detach().abs().clamp_min(1e-2)


class Choices(Part):
    """slopes [expectations, choices, cells]: S. The linear solution measures it."""

    slopes: Tensor | None

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("slopes", None, persistent=False)

    def chosen(self, problem: Problem, extra: Mapping[str, Tensor]) -> Values:
        period = self._period
        if period is None:
            raise InputError("self.choose() belongs in period()")
        if "choose" in period.notes:
            raise InputError("period() calls self.choose() twice; join the cells into one call")
        period.notes["choose"] = problem = _centred(_vetted(problem), extra)
        if all(name in period.given for name in problem.unknowns):
            return Values({name: period.given[name] for name in problem.unknowns})
        if not all(head_of(name) in period.given for name in problem.guess):
            found = _usual(problem, period.batch)  # The heads have yet to be made.
        else:
            found = self._solved(problem, period.given, period.batch)
        period.results.update(found)
        return found

    def predicted(self, problem: Problem, now: Values, chosen: Values) -> Values:
        """Each expectation [..., cells], from the heads in `now`."""
        assert self.slopes is not None
        moves = [chosen[name] - choice.guess for name, choice in problem.choices.items()]
        found = Values()
        for name, slopes in zip(problem.guess, self.slopes, strict=True):
            found[name] = now[head_of(name)]
            for slope, move in zip(slopes, moves, strict=True):
                found[name] = found[name].addcmul(slope, move)
        return found

    def _solved(self, problem: Problem, given: Values, batch: tuple[int, ...]) -> Values:
        found, market = _usual(problem, batch), problem.market
        like = found[next(iter(problem.choices))]

        def flat(value: Tensor | float | None, missing: float = 0.0) -> Tensor:
            value = missing if value is None else value
            whole = value if isinstance(value, Tensor) else like.new_full((), value)
            return whole.expand_as(like).reshape(-1, like.shape[-1])

        def gaps(at: Values) -> list[Tensor]:
            named = problem.gaps(Values(at | self.predicted(problem, given, at)))
            return [flat(named[name]) for name in problem.choices]

        if self.slopes is None:
            none = like.new_zeros(len(problem.guess), len(problem.choices), like.shape[-1])
            self.slopes = _stiffened(none, *_today(problem, given, found), least=1.0)
        lows = [flat(choice.minimum, -NO_LIMIT) for choice in problem.choices.values()]
        highs = [flat(choice.maximum, NO_LIMIT) for choice in problem.choices.values()]
        total = market.supply if market else None
        supply = None if total is None else (like.new_zeros(batch) + total).flatten()
        for step, afresh in enumerate(_STEPS, 1):
            # At the solution, one step has the solution's own gradient.
            with torch.set_grad_enabled(torch.is_grad_enabled() and step == len(_STEPS)):
                here, at = gaps(found), [flat(found[name]) for name in problem.choices]
                if afresh:
                    slopes = _slopes(problem, gaps, found, here)
                choices, rise = solved(here, slopes, at, lows, highs, supply)
                found.update(
                    zip(problem.choices, (x.view(like.shape) for x in choices), strict=True)
                )
                if rise is not None:
                    found[PRICE] = found[PRICE] * rise.exp().view(batch)
        return found

    def problem(self, economy: Any, now: Values | None = None) -> Problem:
        """That of the period `now`, which is not solved again, or of the steady state."""
        steady = economy.steady
        if now is None:
            now = Values(steady.state | steady.policy).map(lambda value: value[None].clone())
        state = Values({name: now[name] for name in steady.state})
        others = Values({name: value for name, value in now.items() if name not in state})
        problem: Problem = run_period(economy, state, others)[1].notes["choose"]
        for name in problem.unknowns:
            if name in steady.state or name in steady.policy:
                raise InputError(
                    f"self.choose() gives {name!r}, which is also a state or a head; rename one"
                )
        return problem

    def adopt(self, economy: Any, slopes: Tensor, least: float = 0.0) -> None:
        """Take S, stiffened where a cell's problem would otherwise have no single solution."""
        problem, heads = self.problem(economy), economy.steady.policy
        self.slopes = _stiffened(slopes, *_today(problem, heads, _usual(problem, (1,))), least)

    def _heads(self, economy: Any) -> Mapping[str, Head]:
        return {head_of(name): Real() for name in self.problem(economy).guess}

    def _residuals(self, economy: Any, now: Values, future: Future) -> Mapping[str, Tensor]:
        problem, errors = self.problem(economy, now), {}
        expected, steady = problem.expected(future), economy.steady.policy
        if set(expected) != set(problem.guess):
            raise InputError(
                f"self.choose() expects {sorted(expected)} but has a guess for "
                f"{sorted(problem.guess)}; give one for each"
            )
        for name, predicted in self.predicted(problem, now, now).items():
            unit = expectation_unit(steady[head_of(name)])
            errors[f"E[{name}]"] = (expected[name] - predicted) / unit
        return errors


def _vetted(problem: Problem) -> Problem:
    choices = dict(sorted(problem.choices.items(), key=lambda item: item[1].supply is not None))
    if not 1 <= len(choices) <= 2 or sum(c.supply is not None for c in choices.values()) > 1:
        raise InputError(
            "self.choose() takes one or two choices, and a supply for at most one; make any other "
            "a head with a residual"
        )
    guesses = [*(choice.guess for choice in choices.values()), *problem.guess.values()]
    if len({getattr(guess, "shape", ()) for guess in guesses}) > 1 or guesses[0].dim() != 1:
        raise InputError("each guess in self.choose() must be a tensor with one entry per cell")
    return problem._replace(choices=choices)


def _centred(problem: Problem, extra: Mapping[str, Tensor]) -> Problem:
    """With the steady state's choices in place of the author's guesses."""
    if usual_of(problem.unknowns[0]) not in extra:
        return problem
    choices = {
        name: replace(own, guess=extra[usual_of(name)], price=extra.get(usual_of(PRICE), 1.0))
        for name, own in problem.choices.items()
    }
    return problem._replace(choices=choices)


def _usual(problem: Problem, batch: tuple[int, ...]) -> Values:
    found = Values({n: c.guess.expand(*batch, -1) for n, c in problem.choices.items()})
    if market := problem.market:
        found[PRICE] = market.guess.new_zeros(batch) + market.price
    return found


@torch.no_grad()
def _slopes(
    problem: Problem, gaps: Callable[[Values], list[Tensor]], at: Values, here: list[Tensor]
) -> list[list[Tensor]]:
    """No cell's gaps read another's choices, so one difference serves all cells."""
    small, found = torch.finfo(here[0].dtype).eps ** 0.5, []
    for name in problem.unknowns:
        step = small if name == PRICE else small * (problem.choices[name].guess.abs().max() + 0.01)
        moved = gaps(
            Values(at | {name: at[name] * (1 + step) if name == PRICE else at[name] + step})
        )
        found.append([(after - now).div_(step) for after, now in zip(moved, here, strict=True)])
    return found


@torch.no_grad()
def _today(problem: Problem, given: Values, usual: Values) -> tuple[Tensor, Tensor]:
    """The gaps' slopes in the choices [cells, gaps, choices] and in the expectations [cells, gaps,
    expectations], at the usual choices in the batch's first state."""
    at = Values(usual | {name: given[head_of(name)] for name in problem.guess})

    def slopes(name: str) -> Tensor:
        ends = [problem.gaps(Values(at | {name: at[name] + step})) for step in (1e-6, -1e-6)]
        if set(ends[0]) != set(problem.choices):
            raise InputError(f"the gaps of self.choose() must be named {sorted(problem.choices)}")
        found = torch.stack([ends[0][own] - ends[1][own] for own in problem.choices], -1) / 2e-6
        return found.reshape(-1, *found.shape[-2:])[0]

    own, later = (
        torch.stack([*map(slopes, names)], -1) for names in (problem.choices, problem.guess)
    )
    if not (own.diagonal(0, 1, 2) > 0).all():
        raise InputError(
            "each gap in self.choose() must rise with its own choice; write it as the marginal "
            "cost less the marginal gain, and give a feasible guess"
        )
    return own, later


def _stiffened(slopes: Tensor, today: Tensor, later: Tensor, least: float) -> Tensor:
    """S, with each choice raising its own gap by at least this share more. Cells get as much more
    as it takes to tell their choices apart about as well as the others do."""
    identity = torch.eye(today.shape[1]).to(today)
    stiff = torch.linalg.pinv(later) @ (today * identity)
    shares = (least + today.new_tensor([0.0, *(2.0**-n for n in range(24, -4, -1))]))[:, None]
    trials = slopes.permute(2, 0, 1).nan_to_num(0, 0, 0) + shares[..., None, None] * stiff
    whole = today + later @ trials
    own = whole.diagonal(0, 2, 3)
    apart = torch.where((own > 0).all(2), whole.det() / own.prod(2), 0)
    enough = apart > (apart[0].median() / 4).clamp_min(_ALIKE)
    first = enough.int().argmax(0)
    return trials[first, torch.arange(len(first))].permute(1, 2, 0).contiguous()

"""An economy without risk, as functions of flat vectors: its steady state and its linearisation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import torch
from torch import Tensor
from torch.autograd.functional import jacobian

from seqspace.contract.evaluation import as_residuals, bound_heads, next_state, this_period
from seqspace.contract.future import Future
from seqspace.contract.pieces import SteadyState
from seqspace.contract.shapes import check_shapes
from seqspace.contract.steady import Steady
from seqspace.errors import InputError
from seqspace.networks.heads import Head
from seqspace.shocks.process import ShockProcess
from seqspace.values import Values

if TYPE_CHECKING:
    from seqspace.contract.economy import Economy


def _split(vector: Tensor, like: Mapping[str, Tensor]) -> Values:
    """A flat vector as a batch of one, with the shapes in `like`."""
    parts = vector.split([value.numel() for value in like.values()])
    return Values(
        {n: p.reshape(1, *v.shape) for (n, v), p in zip(like.items(), parts, strict=True)}
    )


def _join(values: Mapping[str, Tensor]) -> Tensor:
    return torch.cat([value.reshape(-1) for value in values.values()])


class _System:
    """The transition and the residuals in terms of state, raw outputs and shocks."""

    def __init__(self, economy: "Economy", heads: Mapping[str, Head]) -> None:
        self.economy, self.heads = economy, heads
        self.process = ShockProcess(economy.shocks())
        self.resting = self.process.resting() | economy.steady.shock
        self.state, self.shock = _join(economy.steady.state), _join(self.resting)
        self.raw = self.state.new_zeros(sum(head.size for head in heads.values()))

    def policy(self, raw: Tensor) -> Values:
        parts = raw[None].split([head.size for head in self.heads.values()], -1)
        return Values({n: h(p) for (n, h), p in zip(self.heads.items(), parts, strict=True)})

    def evaluate(
        self, state: Tensor, raw: Tensor, next_raw: Tensor, shock: Tensor
    ) -> tuple[Tensor, dict[str, Tensor]]:
        """Next period's flat state, and today's residuals."""
        economy = self.economy
        now = this_period(economy, _split(state, economy.steady.state), self.policy(raw))
        shocks = _split(shock, self.resting)
        ahead = next_state(economy, now, shocks, (1,))
        nodes = [values.map(lambda v: v[None]) for values in (ahead, self.policy(next_raw))]
        future = Future(lambda: (this_period(economy, *nodes), state.new_ones(1, 1)))
        now = Values(now | dict(economy.settle(now, future)))
        residuals = as_residuals(economy.residuals(now, future))
        errors = {name: residual.value for name, residual in residuals.items()}
        return _join(next_state(economy, now, shocks, (1,))), errors


def find_steady_state(economy: "Economy", guess: SteadyState) -> SteadyState:
    """The point near `guess` where the state repeats itself and every residual is zero."""
    from scipy.optimize import least_squares

    # Heads anchored at the guess keep the search inside each output's range.
    economy._steady = Steady(guess)
    try:
        heads = bound_heads(economy)
        check_shapes(economy)
        system = _System(economy, heads)
        size = len(system.state)

        def gaps(unknowns: Tensor) -> dict[str, Tensor]:
            state, raw = unknowns[:size], unknowns[size:]
            ahead, errors = system.evaluate(state, raw, raw, system.shock)
            moves = _split((ahead - state) / (system.state.abs() + 0.1), economy.steady.state)
            return {f"the change in {name}": move for name, move in moves.items()} | {
                f"residual {name!r}": error for name, error in errors.items()
            }

        start = torch.cat([system.state, system.raw])
        for name, gap in gaps(start).items():
            if not gap.isfinite().all():
                raise InputError(f"{name} is not finite at guess(); give a feasible guess")
        with torch.enable_grad():
            result = least_squares(
                lambda x: _join(gaps(torch.tensor(x))).detach().numpy(),
                start.numpy(),
                jac=lambda x: jacobian(lambda u: _join(gaps(u)), torch.tensor(x)).numpy(),
                xtol=1e-15, ftol=1e-15, gtol=1e-15, max_nfev=500,
            )  # fmt: skip
        found = torch.tensor(result.x)
        sizes = {name: float(gap.abs().max()) for name, gap in gaps(found).items()}
        worst = max(sizes, key=lambda name: sizes[name])
        if not sizes[worst] < 1e-8:
            raise InputError(
                f"found no steady state: {worst} stays at {sizes[worst]:.2g}; check that this "
                "calibration has one, or improve guess()"
            )
        state = _split(found[:size], economy.steady.state).map(lambda value: value[0])
        policy = system.policy(found[size:]).map(lambda value: value[0])
        return replace(guess, state=state, policy=policy)
    finally:
        del economy._steady


@dataclass(frozen=True)
class FirstOrder:
    """What the linear solution says about an economy's speed and size.

    persistence: the slowest root of the state.
    deviation: the standard deviation of each raw output, [outputs].
    state_deviation: the largest standard deviation of the state, relative to its level if over 1.
    """

    persistence: float
    deviation: Tensor
    state_deviation: float


def first_order(economy: "Economy", heads: Mapping[str, Head]) -> FirstOrder | None:
    """Linearise about the steady state; None if that gives no determinate solution."""
    from scipy.linalg import solve_discrete_lyapunov

    system = _System(economy, heads)

    def flat(*arguments: Tensor) -> tuple[Tensor, Tensor]:
        ahead, errors = system.evaluate(*arguments)
        return ahead, _join(errors)

    with torch.enable_grad():
        moves, errors = jacobian(flat, (system.state, system.raw, system.raw, system.shock))
    if not all(part.isfinite().all() for part in (*moves, *errors)):
        return None
    move_state, move_raw, _, move_shock = (part.numpy() for part in moves)
    error_state, error_raw, error_next, _ = (part.numpy() for part in errors)

    # Time iteration on the rule raw = rule @ state converges to the stable solution.
    rule = np.zeros(move_raw.T.shape)
    for _ in range(20000):
        ahead = error_next @ rule
        previous = rule
        rule = -np.linalg.lstsq(error_raw + ahead @ move_raw, error_state + ahead @ move_state)[0]
        if not np.abs(rule).max() < 1e12:
            return None
        if np.abs(rule - previous).max() <= 1e-7 * (np.abs(rule).max() + 1e-6):
            break
    else:
        return None
    closed_loop = move_state + move_raw @ rule
    roots = np.abs(np.linalg.eigvals(closed_loop))
    if roots.max() >= 1:
        return FirstOrder(float(roots.max()), system.raw, 0.0)

    process = system.process
    blocks = [torch.ones(1, 1) for _ in process.gaussian]
    blocks += [odds.diag() - odds.outer(odds) for odds in process.ergodic().values()]
    news = move_shock @ torch.block_diag(*blocks).numpy() @ move_shock.T
    variance = solve_discrete_lyapunov(closed_loop, news)
    relative = np.sqrt(np.abs(variance.diagonal())) / np.maximum(system.state.abs().numpy(), 1)
    deviation = np.sqrt(np.abs((rule @ variance @ rule.T).diagonal()))
    # Exogenous roots have filters of their own, so they do not set the others' poles.
    endogenous = roots.tolist()
    for persistence in process.persistence:
        own = [root for root in endogenous if abs(root - abs(persistence)) < 1e-7]
        if own:
            endogenous.remove(own[0])
    return FirstOrder(max(endogenous, default=0.0), torch.tensor(deviation), float(relative.max()))

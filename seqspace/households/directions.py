"""The few directions in which prices can move a rule, however many cells it has.

A rule depends on the aggregate state only through the paths of prices that households expect. So
their problem is solved backwards along random paths of those prices, and the principal components
of the log rules that turn up become the head's outputs. This is the method of snapshots:

Sirovich (1987), "Turbulence and the dynamics of coherent structures, I", Quarterly of Applied
Mathematics 45.
"""

from collections.abc import Callable

import torch
from torch import Tensor

from seqspace.base.streams import stream
from seqspace.base.values import Values
from seqspace.contract.steady import Steady
from seqspace.networks.heads import LOG_LIMIT, Head

# A path's prices have one of these roots, and move the log rule by about one of these sizes. Small
# moves give the directions of the linear solution, and large ones those in which it bends.
_ROOTS, _SIZES = (0.0, 0.6, 0.9, 0.98), (1e-4, 1e-3, 3e-3, 1e-2)
_PERIODS, _EVERY = 120, 4
_PROBES, _NUDGE = 16, 1e-6
# Relative to the strongest: fainter moves of an input, or of the rule, are rounding.
_FAINT_INPUT, _FAINT_RULE = 1e-4, 1e-6


class Directions(Head):
    """A positive function: the steady state's times exp(outputs @ basis [size, cells])."""

    basis: Tensor
    logs: Tensor

    def __init__(self, basis: Tensor) -> None:
        super().__init__()
        self.size = len(basis)
        self.register_buffer("basis", basis, persistent=False)

    def bind(self, anchor: Tensor) -> None:
        self.register_buffer("logs", anchor.log())

    def forward(self, raw: Tensor) -> Tensor:
        logs = torch.addmm(self.logs.flatten(), raw.reshape(-1, self.size), self.basis)
        return logs.clamp_(-LOG_LIMIT, LOG_LIMIT).exp_().view(*raw.shape[:-1], *self.logs.shape)


@torch.no_grad()
def input_moves(
    inputs: Callable[[Values, Values], Values], steady: Steady
) -> tuple[Values, Values]:
    """The block's inputs at rest [*shape], and the ways [moves, *shape] in which the economy moves
    them, one input at a time. `inputs` gives them for a batch of states and policies."""
    generator = stream(0)

    def probed(value: Tensor) -> Tensor:
        noise = value.new_empty(1 + _PROBES, *value.shape).normal_(generator=generator)
        noise[0] = 0
        return value + _NUDGE * noise * (value.abs() if value.dim() > 1 else value.abs() + 1)

    found = inputs(steady.state.map(probed), steady.policy.map(probed))
    rest, moves = found.map(lambda value: value[0]), []
    for name, value in found.items():
        _, sizes, ways = torch.linalg.svd((value[1:] - value[0]).flatten(1), full_matrices=False)
        ways = ways[sizes > _FAINT_INPUT * sizes[0].clamp_min(_NUDGE / 100)]
        if name == "beta" and not len(ways):
            ways = value[:1].flatten(1)  # Aggregate risk acts much as patience does.
        moves += [rest.map(torch.zeros_like) | {name: w.view_as(value[0])} for w in _signed(ways)]
    return rest, Values({name: torch.stack([move[name] for move in moves]) for name in rest})


@torch.no_grad()
def rule_directions(
    back: Callable[[Tensor, Values], Tensor], rule: Tensor, rest: Values, moves: Values,
    *, weight: Tensor, count: int,
) -> Tensor:  # fmt: skip
    """At most `count` directions [size, cells] of the log rule, orthonormal under `weight`.

    back: gives the rules [paths, *shape] of the period before, from those and the inputs of this.
    """
    generator, root = stream(0), weight.expand_as(rule).flatten().sqrt()
    root = root / root.norm()

    def earlier(rules: Tensor, amounts: Tensor) -> Tensor:
        return back(
            rules, Values({n: rest[n] + torch.tensordot(amounts, moves[n], 1) for n in rest})
        )

    def departure(rules: Tensor) -> Tensor:
        return (rules / rule).log().flatten(1) * root

    ways = len(moves.beta)
    nudged = earlier(rule.expand(ways, *rule.shape), _NUDGE * torch.eye(ways).to(rule))
    effects = departure(nudged).norm(dim=1) / _NUDGE
    units = torch.where(effects > _FAINT_RULE * effects.max(), 1 / effects, 0)
    roots, sizes = torch.cartesian_prod(*map(rule.new_tensor, (_ROOTS, _SIZES))).T[..., None]
    rules, amounts, snapshots = rule.expand(len(roots), *rule.shape), 0 * sizes * units, []
    for period in range(1, _PERIODS + 1):
        news = torch.empty_like(amounts).normal_(generator=generator)
        amounts = roots * amounts + (1 - roots) * sizes * units * news
        rules = earlier(rules, amounts)
        if period % _EVERY == 0:
            snapshots.append(departure(rules))
    # Each path counts alike, and one that starved its households not at all.
    paths = torch.stack(snapshots, 1)
    found = (
        paths.div_(paths.flatten(1).norm(dim=1)[:, None, None]).nan_to_num_(0, 0, 0).flatten(0, 1)
    )
    squares, mixes = (part.flip(-1)[..., :count] for part in torch.linalg.eigh(found @ found.T))
    kept = squares > _FAINT_RULE**2 * squares[0]
    return _signed((mixes[:, kept] / squares[kept].sqrt()).T @ found) / root


def _signed(ways: Tensor) -> Tensor:
    """[count, size] with definite signs, so that a resumed run finds the same."""
    reference = torch.linspace(1, 2, ways.shape[1], dtype=ways.dtype)
    return ways * torch.where(ways @ reference < 0, -1, 1)[:, None]

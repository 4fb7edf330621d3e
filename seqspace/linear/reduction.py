"""The few directions of a large state that matter, found without the transition's whole matrix."""

from collections.abc import Callable

import torch
from torch import Tensor

from seqspace.base.streams import stream
from seqspace.linear.slopes import Results, System

_PROBES, _MOST_PROBES = 8, 128
_PERIODS, _BLOCK = 600, 25
_MOST_DIRECTIONS = 120
# Variables need fewer digits than conditions do, and a quantile reads a histogram very finely.
_REPORTED = 0.05
# Of many variables, such as those by age, only so many mixes are forecast.
_MOST_FOLLOWED = 16
# Relative to the most visible direction.
_FAINT, _FADED = 1e-6, 1e-4
_MOST_DENSE = 5000
_LARGEST_WHOLE_STATE = 200

Pick = Callable[[Results], Tensor]


def needs_reducing(system: System) -> bool:
    return system.coordinates.seen > _LARGEST_WHOLE_STATE or bool(system.economy.histograms())


def state_basis(system: System) -> Tensor | None:
    """[seen, reduced], for a large state in an economy that has no linear solution."""
    if not needs_reducing(system):
        return None
    mixes = system.centre.new_empty(system.rest.errors.shape[1], _MOST_PROBES)
    directions, visibility = visible_directions(system, mixes.normal_(generator=stream(0)))
    return directions * visibility


@torch.inference_mode(False)
@torch.enable_grad()
def visible_directions(system: System, projection: Tensor) -> tuple[Tensor, Tensor]:
    """Orthonormal directions [seen, reduced] of the state, and how visible each is [reduced].

    The conditions and the variables see a distribution through a few aggregates. Forecasts of
    those, for any period ahead, span all that a linear solution needs to know of it.
    `projection` [conditions, outputs] combines the errors into one condition for each output.
    """
    picks: list[Pick] = [
        lambda results: results.errors @ projection,
        lambda results: results.variables / system.rest.variables.abs().clamp_min(1e-2),
    ]
    dense = None if _autograd_sees_all(system, projection) else system.slopes(0)
    errors, variables = (_seen_through(system, pick, dense) for pick in picks)
    followed = variables[:_MOST_FOLLOWED]
    rows = torch.cat([errors, followed * _REPORTED])
    pull_back = _puller(system, lambda results: results.ahead, len(rows), dense)
    groups, block, stride = [errors[:0], variables[len(followed) :] * _REPORTED], [], 1
    for period in range(_PERIODS):
        # Distant forecasts change slowly, so one stands for several.
        if period % stride == 0:
            block.append(rows * stride**0.5)
        # Left to itself the state may explode, which says nothing about what matters.
        rows = pull_back(rows)
        rows = rows / rows.norm(dim=1, keepdim=True).clamp_min(1)
        if len(block) == _BLOCK or period == _PERIODS - 1:
            parts = torch.stack(block).split([len(errors), len(followed)], 1) if block else ()
            for index, part in enumerate(parts):
                groups[index] = _compressed(torch.cat([groups[index], part.flatten(0, 1)]))
            block, stride = [], 1 + period // _BLOCK
            if rows.norm(dim=1).max() < _FADED:
                break
    found = _together(*(group[:, : system.coordinates.seen] for group in groups))
    visibility = found.norm(dim=1)
    return (found / visibility[:, None]).T, visibility / visibility[0]


def _puller(
    system: System, pick: Pick, batch: int, dense: Results | None
) -> Callable[[Tensor], Tensor]:
    """Takes mixes [batch, count] of the picked results to their slopes [batch, size]."""
    if dense:
        matrix = pick(dense).nan_to_num(0, 0, 0).T
        return lambda mixes: mixes @ matrix
    # A few aggregates move every household's choice, which is dear to follow backwards each time.
    histograms, coordinates = system.economy.histograms(), system.coordinates
    marks = coordinates.marks(histograms, system.centre)
    few = (~marks).nonzero()[:, 0]
    apart = bool(histograms) and len(few) <= _MOST_PROBES
    if apart:
        axes = system.centre.new_zeros(len(few), len(marks)).scatter_(1, few[:, None], 1)
        by_aggregate = pick(system.slopes(0, axes)).T
    state, raw, next_raw, surprise = system.still(batch)
    through = histograms if apart else None
    picked = pick(system(state.requires_grad_(), raw, next_raw, surprise, through))

    def pull_back(mixes: Tensor) -> Tensor:
        # As a sum, since passing the mixes to autograd makes it import a second's worth of modules.
        slopes = torch.zeros_like(state)
        if picked.requires_grad:
            slopes = torch.autograd.grad((picked * mixes).sum(), state, retain_graph=True)[0]
        if apart:
            slopes[:, few] = mixes @ by_aggregate
        return slopes.nan_to_num(0, 0, 0)

    return pull_back


def _autograd_sees_all(system: System, projection: Tensor) -> bool:
    """An economy may detach a tensor, or find a price by a search that carries no gradient. Its
    slopes must then be taken by differences, one number of the state at a time."""
    size, generator = system.coordinates.size, stream(0)
    if size > _MOST_DENSE:
        return True
    directions = system.centre.new_empty(_PROBES, size).normal_(generator=generator) / size**0.5
    slopes = system.slopes(0, directions)
    for pick in (lambda results: results.errors @ projection, lambda results: results.ahead):
        found = pick(slopes)
        exact = (_puller(system, pick, _PROBES, None)(found) * directions).sum()
        if abs(exact / found.square().sum() - 1) > 1e-3:
            return False
    return True


def _seen_through(system: System, pick: Pick, dense: Results | None) -> Tensor:
    """Rows [count, size] that span the slopes of the picked results in the state."""
    probes, generator = _PROBES, stream(0)
    while True:
        mixes = pick(system.rest).repeat(probes, 1).normal_(generator=generator)
        slopes = _puller(system, pick, probes, dense)(mixes)
        _, sizes, rows = torch.linalg.svd(slopes, full_matrices=False)
        kept = sizes > 10 * _FAINT * sizes[0]
        if not kept.all() or probes >= _MOST_PROBES:
            # The root keeps a faint aggregate, such as a shock beside capital, well in view.
            return rows[kept] * (sizes[kept, None] / sizes[0]).sqrt()
        probes *= 2


def _together(errors: Tensor, variables: Tensor) -> Tensor:
    """Both groups' rows, compressed. Where room is short, the conditions come first."""
    sizes = errors.norm(dim=1)
    if len(errors) and len(variables):
        needed = torch.linalg.qr(errors[sizes > _FADED * sizes.max()].T).Q
        beyond = variables - variables @ needed @ needed.T
        room = max(_MOST_DIRECTIONS - needed.shape[1], _MOST_DIRECTIONS // 4)
        left_out = torch.linalg.eigh(beyond @ beyond.T).eigenvectors[:, :-room]
        variables = variables - left_out @ (left_out.T @ beyond)
    return _compressed(torch.cat([errors, variables]))


def _compressed(rows: Tensor) -> Tensor:
    """Fewer, orthogonal rows with the same Gram matrix, the largest first."""
    if not len(rows):
        return rows
    if len(rows) > 2 * rows.shape[1]:
        rows = torch.linalg.qr(rows, mode="r").R
    sizes, mixes = torch.linalg.eigh(rows @ rows.T)
    kept = (sizes > _FAINT**2 * sizes[-1]).nonzero()[:, 0].flip(0)[:_MOST_DIRECTIONS]
    orthogonal, triangle = torch.linalg.qr((mixes[:, kept].T @ rows).T)
    return (orthogonal * triangle.diagonal().abs()).T

"""How far each variable's path is from the exact solution's on the same shocks.

The solution is improved by a Newton step, and both are simulated. Since that step removes most of
the error, the gap between the two paths is about the gap to the truth.
"""

from functools import partial
from typing import NamedTuple

import torch
from torch import Tensor

from seqspace.base.values import Values
from seqspace.checks.improvement import Findings, Improvement
from seqspace.checks.verdict import PATH_ERROR
from seqspace.contract.evaluation import overrides, this_period
from seqspace.contract.future import Future
from seqspace.contract.kinks import has_kinks
from seqspace.linear.dynamics import covariance
from seqspace.model.choices import is_large
from seqspace.model.cover import at_cover
from seqspace.model.model import Model, Point
from seqspace.newton.sampling import strays
from seqspace.newton.slopes import count_conditions
from seqspace.shocks.quadrature import Quadrature

# In the units of `Model.footprint`, about a second and a half.
_WORK = 1.5e9
_FEWEST_STATES, _MOST_STATES, _FEWEST_PATHS = 768, 6144, 4
# The dearest states have so many cells that their errors vary little from one to the next.
_FEWEST_IF_DEAREST = 384
# A variable moves if its standard deviation is this much of its level, or of 1 if that is less.
_MOVES = 1e-8
# An age's standard deviation counts as at least this share of the largest age's.
_LEAST_SHARE = 0.1


class PathError(NamedTuple):
    """errors: by variable, in its standard deviations. states: how many they rest on."""

    errors: dict[str, float]
    findings: Findings
    states: int


class _Gap(NamedTuple):
    size: float
    of_level: bool = False


@torch.no_grad()
def path_error(
    model: Model, quadrature: Quadrature, generator: torch.Generator, *, share: float = 1.0,
    covered: bool = False,
) -> PathError:  # fmt: skip
    """On this `share` of the usual states, from the steady state or the start that is `covered`."""
    linear, conditions = model.find_linear(), count_conditions(model)
    work = len(quadrature) * model.footprint
    # The linear solution's slopes serve wherever a state's own would cost too much.
    dear = _FEWEST_STATES * work * conditions > 3 * _WORK and not has_kinks(model.economy)
    exact = conditions <= model.most_exact and not (dear and linear)
    large = is_large(model.economy)
    affordable = _WORK / (work * (2 + exact * conditions + 6 * large))
    fewest = _FEWEST_STATES if affordable > _FEWEST_IF_DEAREST else _FEWEST_IF_DEAREST
    states = int(max(share * min(affordable, _MOST_STATES), fewest))
    periods = min(max(model.pace.horizon // 2, 48), 192 if large else 400)
    periods = periods // 2 if covered else periods
    paths = max(states // periods, _FEWEST_PATHS)
    first = partial(at_cover, model) if covered else model.rest

    today, shocks, visited, own = first(paths), [], [], []
    for _ in range(periods):
        shocks.append(model.draw(today, generator, model.process.mixing))
        today = model.step(today, shocks[-1])
        visited.append(model.state_of(today))
        own.append(Values(model.economy.variables(today.values)))
    # The tour reports on escapes, and here they would hide how good the other paths are.
    escaped = strays(model.reduce(Point.joined(visited)))[-paths:]
    if escaped.any() and not escaped.all():
        paths, shocks = int((~escaped).sum()), [s.map(lambda v: v[~escaped]) for s in shocks]
        visited = [state.selected(~escaped) for state in visited]
        own = [row.map(lambda value: value[~escaped]) for row in own]
    sample = Point.joined(visited)
    improvement = Improvement(model, sample, quadrature, generator, exact=exact)
    findings = improvement.findings
    if findings.lost == 1:  # No step was found, and two equal paths would show no error.
        return PathError(dict.fromkeys(own[0], torch.inf), findings, len(sample))

    today, better = first(paths), []
    for period, (shock, state) in enumerate(zip(shocks, visited, strict=True)):
        rows = slice(period * paths, (period + 1) * paths)
        today = _improved(model, improvement, model.advance(today, shock), state, rows, quadrature)
        better.append(Values(model.economy.variables(today.values)))
    # In the first periods from rest, neither the errors nor the variables have spread out.
    judged = slice(0 if covered else periods // 4, None)
    own, visited = own[judged], visited[judged]
    floors = _floors(model, own[0])
    gaps = _gaps(own, better[judged], floors)
    errors = {name: gap.size for name, gap in gaps.items()}
    findings.constant = [name for name, gap in gaps.items() if gap.of_level]
    if not (exact or model.pools) and linear and linear.unsettled is not None:
        marked = zip(model.network.names, linear.unsettled, strict=True)
        findings.untold = [name for name, unsettled in marked if unsettled]
    worst = max(errors, key=errors.__getitem__, default=None)
    if worst and errors[worst] > PATH_ERROR and overrides(model.economy, "settle"):
        settled = (
            model.settle(t, model.future(t, quadrature)) for t in map(model.evaluate, visited)
        )
        finer = [Values(model.economy.variables(today.values)) for today in settled]
        share = _gaps(own, finer, floors)[worst].size / errors[worst]
        if share > findings.from_quadrature:
            findings.from_quadrature, findings.in_reports = share, True
    return PathError(errors, findings, len(sample))


def _improved(
    model: Model, improvement: Improvement, better: Point, own: Point, rows: slice,
    quadrature: Quadrature,
) -> Point:  # fmt: skip
    """The settled period at `better` under the improved policy."""

    def period(better: Point, own: Point, rows: slice | None) -> Point:
        policy = improvement.policy(better, own, rows)
        return better.with_values(this_period(model.economy, better.values, policy))

    def tomorrow() -> tuple[Values, Tensor]:
        nodes = quadrature.shocks(len(own))
        ahead = period(model.advance(today, nodes), model.advance(model.evaluate(own), nodes), None)
        return ahead.values, quadrature.weights(model.process, own.regimes, len(own))

    today = period(better, own, rows)
    return model.settle(today, Future(tomorrow))


def _floors(model: Model, like: Values) -> dict[str, float]:
    """The least standard deviation of each variable that shows a portfolio. One may truly be
    constant, as when all hold the same mix, so it is judged beside the wealth that it splits."""
    linear, sizes = model.linear, [value[0].numel() for value in like.values()]
    if not (linear and linear.swaps) or sum(sizes) != linear.loadings.shape[1]:
        return {}
    swaps, seen = linear.swaps[0], model.rule.size
    spread = covariance(linear, model.process.surprise_covariance()).diagonal()[:seen].abs().sqrt()
    # The swap that moves the widest of the holdings by one of its standard deviations.
    felt = swaps.norm(dim=0) * spread
    swap = (spread[felt.argmax()] ** 2 / felt.max()).nan_to_num(0, 0, 0)
    shown = (swaps @ linear.loadings[:seen]).norm(dim=0).split(sizes)
    return {n: float(_LEAST_SHARE * swap * own.max()) for n, own in zip(like, shown, strict=True)}


def _gaps(own: list[Values], other: list[Values], floors: dict[str, float]) -> dict[str, _Gap]:
    """By variable."""

    def table(rows: list[Values], name: str) -> Tensor:
        values = torch.cat([row[name].double() for row in rows])
        return values.reshape(len(values), -1)

    return {
        name: _gap(table(own, name), table(other, name), floors.get(name, 0)) for name in own[0]
    }


def _gap(ours: Tensor, theirs: Tensor, floor: float) -> _Gap:
    """The largest gap over the columns of [states, columns]: in standard deviations, or if no
    column moves, as a share of the level."""
    finite = (ours + theirs).isfinite().all(1)
    if finite.double().mean() < 0.99:
        return _Gap(torch.inf)
    ours, theirs = ours[finite], theirs[finite]
    gap, level = (ours - theirs).abs().mean(0), theirs.abs().mean(0).max()
    # An improved path that is itself far off must not flatter the solution with its wide range.
    deviation = theirs.std(0).minimum(5 * ours.std(0) + gap)
    if deviation.max() < floor:
        deviation = torch.full_like(deviation, floor)
    if deviation.max() > _MOVES * level.clamp_min(1):
        return _Gap(float((gap / deviation.clamp_min(_LEAST_SHARE * deviation.max())).max()))
    return _Gap(float(gap.max() / level.maximum(gap.max())) if gap.max() > _MOVES else 0.0, True)

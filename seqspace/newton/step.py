"""One step: `survey` measures a policy, and `take` moves it."""

from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

from seqspace.networks.series import Series
from seqspace.newton import pointwise, settings
from seqspace.newton.direction import Direction, direction
from seqspace.newton.fitting import Fit
from seqspace.newton.growth import Scope, grow
from seqspace.newton.horizon import Horizon
from seqspace.newton.measures import Ruler, nearness, share_within, trust
from seqspace.newton.pooling import pooled
from seqspace.newton.projection import AtRest, Projection
from seqspace.newton.slopes import Conditions, Slopes, count_conditions, move_for
from seqspace.newton.team import Team


@dataclass(frozen=True)
class Survey:
    """A policy's conditions on a sample, as a linear system in the weights of a series.

    trusted [batch]: the share of its weight that each state keeps.
    misfit [batch, outputs]: (1 − Π)u. tolerance: that of the linear solver.
    """

    conditions: Conditions
    slopes: Slopes
    ruler: Ruler
    trusted: Tensor
    fit: Fit
    projection: Projection
    horizon: Horizon
    misfit: Tensor
    tolerance: float

    def direction(self, damping: float, step: Tensor | None = None) -> Direction:
        step = self.slopes.step if step is None else step
        projection, rest = self.projection, (damping, self.tolerance)
        if projection.foresight is not None:
            return direction(projection, self.horizon, self.ruler, step, *rest)
        within = AtRest(self.conditions.model, self.slopes.gain, projection.persistence)
        found = direction(within, self.horizon, self.ruler, projection.fit(step), *rest)
        return found._replace(asked=projection.values(found.asked))

    def size(self, moves: Tensor) -> Tensor:
        """The mean length of `moves` [batch, outputs], in standard deviations."""
        lengths = self.ruler.lengths(moves).clamp_max(settings.LARGEST_ERROR)
        return self.projection.team.mean(lengths, self.projection.weight)

    def error(self, found: Direction, damping: float) -> Tensor:
        """The policy's distance from the truth. Newton's step is δ + (1 − ΠF)⁻¹ d δ."""
        whole = found.coefficients + self.horizon.carry(damping * found.coefficients, 0)
        return self.size(self.misfit + self.projection.values(whole))


def survey(
    conditions: Conditions, series: Series, prior: Tensor, scope: Scope, team: Team,
    generator: torch.Generator,
) -> Survey | None:  # fmt: skip
    """Gives `series` the features that the errors call for, with weights of zero. `prior` [batch]
    weighs the states. None if the conditions cannot be met at most of them."""
    model, pool = conditions.model, None
    by_node = len(conditions.few) * len(model.output_unit) ** 2 <= settings.MOST_POOLED
    if not conditions.exact and (model.pools or (by_node and not model.dear)):
        count = count_conditions(model)
        pool = pooled(model, conditions.states, prior, conditions.few, count, team)
    slopes = conditions.linearised(pool=pool)
    ruler = Ruler(model, slopes, prior * slopes.usable * nearness(series, slopes.inputs), team)
    if slopes.exact:
        slopes = pointwise.solved(conditions, slopes, ruler)
        if scope.kinked and not model.pools:
            slopes = _unclamped(slopes, series)
    trusted = trust(model, slopes, ruler, scope.sound)
    weight, lengths = prior * trusted, ruler.lengths(slopes.step)
    usable, size = torch.stack(
        [team.mean(slopes.usable.to(prior), prior), team.mean(lengths, weight)]
    ).tolist()
    if usable < 0.5:
        return None
    # Hinges go on as straight lines, which is the best guess beyond the sample; powers run wild.
    beyond = None if scope.kinked else _outermost(series, slopes, weight, scope)
    fit = Fit(series, slopes.inputs, weight, scope.halo, beyond)
    if team.leads:
        if model.pools:
            fit.limited = _limited(slopes.ahead[:, 0], fit.weight)
        grow(fit, ruler(slopes.step), scope, max(scope.enough, scope.unexplained * size), generator)
    team.agree(series)
    projection = Projection(fit, slopes, weight, team)
    misfit = slopes.step - projection.values(projection.fit(slopes.step))
    # There is no use in solving for the step more finely than the features can express it.
    unexplained = float(team.mean(ruler.lengths(misfit), weight)) / max(size, 1e-300)
    tolerance = min(unexplained + settings.LINEAR_TOLERANCES[0], settings.LINEAR_TOLERANCES[1])
    horizon = Horizon(projection)
    return Survey(conditions, slopes, ruler, trusted, fit, projection, horizon, misfit, tolerance)


def _unclamped(slopes: Slopes, series: Series) -> Slopes:
    """u, measured from the series before its outputs are clamped, which is what a step adds to.

    Past a kink the series must undo the rule, so the clamp holds much back at a new, far state.
    Counted in u, that would be added twice, and would cost the state its weight. A smooth economy
    is better left alone: its u would gain the clamp's corner, and call for hinges. Portfolios
    gain nothing.
    """
    outputs = series.outputs(slopes.inputs)
    held = (outputs - outputs.clamp(*series.limits)) * slopes.usable[:, None]
    return slopes._replace(raw=slopes.raw + held, step=slopes.step - held)


def _limited(ahead: Tensor, weight: Tensor) -> Tensor | None:
    """Those of tomorrow's inputs [batch, size] that rest at one end in some states but not all."""
    low, high = ahead.aminmax(dim=0)
    at_ends = (ahead == low) | (ahead == high)
    share = weight @ at_ends.to(weight)
    limited = ahead.masked_fill(at_ends, torch.nan)[:, (share - 0.5).abs() < 0.5 - settings.RARELY]
    return limited if limited.shape[1] else None


def _outermost(
    series: Series, slopes: Slopes, weight: Tensor, scope: Scope
) -> tuple[Tensor, Tensor]:
    """Tomorrow's furthest states [count, size], and their weights. F reads the series there, so a
    feature that is far larger there than on the sample would give ΠF a root that F has not."""
    ahead, chances = slopes.ahead.flatten(0, 1), (weight[:, None] * slopes.odds.abs()).flatten()
    distance = series.whitened(ahead)[: series.mixed].square().sum(0) * (chances > 0)
    rows = distance.topk(len(weight) // settings.BEYOND).indices
    return ahead[rows], chances[rows] * min(scope.halo / settings.FULL_BEYOND, 1)


class Taken(NamedTuple):
    """damping: the d that was accepted, or the next to try. size: the step's, or 0 for none.
    miss: the share of it by which the linear model was wrong."""

    damping: float
    size: float
    miss: float


def take(found: Survey, first: Direction, damping: float, length: float, margin: float) -> Taken:
    """Move the policy by this `length` of the `first` direction. While the linear model misses by
    too much, try again with more damping. The outputs may range by `margin` beyond the sample's."""
    series, projection = found.fit.series, found.projection
    weights, limits = series.weights.data, series.limits
    # Shared slopes miss by a share that no damping lowers, so only long steps are worth testing.
    model, exact = found.conditions.model, found.slopes.exact
    trusted = settings.NEAR if model.pools or (model.dear and not exact) else settings.SHORT
    for trial in range(settings.TRIALS):
        tried = found.direction(damping) if trial else first
        move = Direction(*(length * part for part in tried))
        series.weights.data = weights + projection.weights(move.coefficients)
        series.limits = _limits(found, margin)
        size = float(found.size(projection.values(move.coefficients)))
        miss = 0.0 if size < trusted else _miss(found, move, damping)
        if miss < settings.WORST_MISS:
            return Taken(damping, size, miss)
        damping = max(settings.DAMPING_FACTOR * damping, settings.SLIGHT_DAMPING)
    series.weights.data, series.limits = weights, limits
    return Taken(damping, 0.0, settings.WORST_MISS)


def _limits(found: Survey, margin: float) -> Tensor:
    """The ends [2, outputs] of what the series may give."""
    outputs = found.fit.series.outputs(found.slopes.inputs)
    middle = found.fit.weight @ outputs
    outputs = torch.where(found.trusted[:, None] > 0.01, outputs, middle)
    slack = settings.LEAST_SPREAD * found.ruler.deviation
    ends = torch.stack(outputs.aminmax(dim=0))
    ends = ends + margin * (ends - middle) + torch.stack([-slack, slack])
    return found.projection.team.share(ends)


def _miss(found: Survey, move: Direction, damping: float) -> float:
    """The linear model says that T is now x + u + Fδ. This is the step that the errors there ask
    for, as a share of δ; infinite if they are not finite at one state in ten."""
    slopes, projection, ruler = found.slopes, found.projection, found.ruler
    errors = found.conditions.errors(slopes.raw + slopes.step + move.asked, slopes.defect)
    missed = move_for(errors, slopes.gain)
    finite = missed.sum(1).isfinite()
    missed = torch.where((finite & slopes.usable)[:, None], missed, 0)
    # A few states that have got much worse must not veto a step that helps the rest.
    missed = missed * share_within(ruler.lengths(missed), settings.SHORT)[:, None]
    following = projection.values(found.horizon.carry(projection.fit(missed), damping))
    step = found.size(projection.values(move.coefficients))
    share = found.size(following) / step.maximum(found.size(found.misfit) / (1 + damping))
    lost = projection.team.mean((~finite).to(share), projection.weight)
    return float(torch.where(lost < 0.1, share, torch.inf).nan_to_num(torch.inf, torch.inf))

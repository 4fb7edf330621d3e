"""One Newton step from a solution, on states of its own paths and with finer expectations."""

import copy
from dataclasses import dataclass, field, replace

import torch
from torch import Tensor

from seqspace.base.values import Values
from seqspace.checks.witness import witness
from seqspace.contract.evaluation import bound_heads, watching_bounds
from seqspace.linear.reduction import state_basis
from seqspace.linear.slopes import System
from seqspace.model.choices import is_large
from seqspace.model.model import Model, Point
from seqspace.model.rule import LinearRule
from seqspace.networks.series import Series
from seqspace.networks.whitening import whitening
from seqspace.newton import settings
from seqspace.newton.fitting import Fit
from seqspace.newton.growth import Scope, reframe
from seqspace.newton.rows import RowGain
from seqspace.newton.sampling import Guide, Sampler, strays, tilt_of
from seqspace.newton.slopes import Conditions, Slopes, errors_at, move_for
from seqspace.newton.step import survey
from seqspace.newton.team import Team
from seqspace.shocks.quadrature import Quadrature

_STATES_PER_FEATURE, _MOST_FEATURES, _DEGREE = 30, 100, 3
# In standard deviations. A longer step says that a state is far off, but not how far.
_LONGEST = 5.0
_OUTPUTS_SEEN = 4


@dataclass
class Findings:
    """lost: the share of states at which the conditions cannot be evaluated or met.
    unmet: what is seen there, as `witness` gives it.
    from_quadrature: the share of the error that is due to training's coarser expectations.
    in_reports: those are expectations that are only reported, and so cost little to refine.
    at_bounds: the policy's error while each bound binds, in standard deviations of the heads.
    untold: the heads whose errors the step cannot see.
    constant: the variables that do not move, and so are judged against their levels."""

    lost: float = 0.0
    unmet: dict[str, str] = field(default_factory=dict)
    from_quadrature: float = 0.0
    in_reports: bool = False
    at_bounds: dict[str, float] = field(default_factory=dict)
    untold: list[str] = field(default_factory=list)
    constant: list[str] = field(default_factory=list)


class Improvement:
    """The step is exact at each state, so it sees errors that no set of features could express.
    Only what it asks of later periods goes through a series, which is fitted for the purpose."""

    def __init__(
        self, model: Model, states: Point, quadrature: Quadrature, generator: torch.Generator,
        *, exact: bool,
    ) -> None:  # fmt: skip
        self._basis, own = None, len(states)
        if model.rule.gain is None and model.rule.basis is None and not exact:
            self._basis = state_basis(System(model.economy, bound_heads(model.economy)))
            if not model.reads_state:
                model, self._basis = _with_rule(model, states, self._basis), None
        self.model = model
        few = model.coarser(quadrature, exact=exact)
        conditions = Conditions(model, states, quadrature, few, self._inputs, exact)
        prior = states.history.new_ones(own)
        if exact and not is_large(model.economy):
            further, weight = _where_values_are_made(conditions, generator)
            conditions = replace(conditions, states=Point.joined([states, further]))
            prior = torch.cat([prior, weight])
        raw = model.raw(conditions.states)
        inputs = self._inputs(conditions.states, model.seen(conditions.states), raw)
        bends = len(model.bends.entries) if model.bends else 0
        self.series = Series(inputs.shape[1] - bends, raw.shape[1], bends).to(raw)
        self.steps, self.findings = torch.zeros_like(raw[:own]), Findings(lost=1.0)
        ergodic = replace(conditions, states=states)
        # Escaped paths must not set the features' range.
        prior = prior * ~strays(model.reduce(conditions.states)) * inputs.sum(1).isfinite()
        if not prior.any():
            return
        most = min(len(prior) // _STATES_PER_FEATURE, _MOST_FEATURES)
        # Training may have given up on a few far states, so the check trusts longer steps.
        scope = Scope(
            most, most, _DEGREE, count=most // 2, enough=0, unexplained=0.1, kinked=True,
            noisy=False, halo=1e-6, sound=1.0, ranked=model.pools,
        )  # fmt: skip
        ranked = model.pools or model.rule.basis is not None or self._basis is not None
        faintest = settings.FAINTEST[0] if ranked else None
        fit = Fit(self.series, inputs, prior, scope.halo)
        reframe(
            fit,
            scope,
            settings.NARROW,
            generator,
            faintest=faintest,
            shocked=model.shocked,
        )
        if not (found := survey(conditions, self.series, prior, scope, Team(), generator)):
            self.findings.unmet = witness(ergodic, torch.arange(own))
            return
        slopes, ruler, weight = found.slopes, found.ruler, found.projection.weight

        def whole(step: Tensor) -> tuple[Tensor, Tensor]:
            """u + Fδ, and δ."""
            coefficients, asked = found.direction(0.0, step)
            step = (step + asked).nan_to_num(0, 0, 0)
            return step * (_LONGEST / ruler.lengths(step)).clamp_max(1)[:, None], coefficients

        steps, coefficients = whole(slopes.step)
        self.steps = steps[:own]
        self.series.weights.data = found.projection.weights(coefficients)
        self.series.limits = torch.stack(steps.aminmax(dim=0))
        share = weight.new_zeros(())
        if model.process.gaussian:
            coarseness = whole(_due_to_quadrature(conditions, slopes))[0]
            share = (ruler.lengths(coarseness) @ weight) / (ruler.lengths(steps) @ weight)
        lost, gain = (~slopes.usable[:own]).nonzero()[:, 0], slopes.gain
        self.findings = Findings(
            lost=len(lost) / own,
            unmet=witness(ergodic, lost) if len(lost) else {},
            from_quadrature=float(share.nan_to_num()),
            untold=model.network.names * (isinstance(gain, RowGain) and not gain.effect.any()),
            at_bounds=_at_bounds(
                model, conditions.states, ruler.lengths(steps), prior * slopes.usable
            ),
        )

    def _inputs(self, point: Point, state: Tensor, raw: Tensor) -> Tensor:
        """The errors of a network that sees only shocks are no function of the state alone."""
        if self._basis is not None:
            return state @ self._basis
        if self.model.recipe.network.sees == "state" or self.model.rule.basis is not None:
            return state
        return torch.cat([state, raw[..., :_OUTPUTS_SEEN]], -1)

    def policy(self, better: Point, own: Point, rows: slice | None) -> Values:
        """The improved heads at states `better`, on paths where the solution is at `own`.

        `rows` says where in the sample `own` is, if it is there.
        """
        model, raw = self.model, self.model.raw(better)
        if rows is None:
            step = self.series(self._inputs(own, model.seen(own), model.raw(own)))
        else:
            step = self.steps[rows]
        if model.rule.slopes is not None and not model.reads_state:
            step = step + (model.reduce(better) - model.reduce(own)) @ model.rule.slopes
        return model.network.named(raw + step)


def _with_rule(model: Model, states: Point, basis: Tensor | None) -> Model:
    """A policy that is blind to the state, with the slopes in it that its own paths show. Without
    them, a step would never learn that a state which has moved brings itself back."""
    seeing = copy.copy(model)
    seeing._modules = dict(model._modules)
    seeing.rule = LinearRule(model.economy, model.process, None, basis).to(states.history)
    state, raw = (
        (part - part.nanmean(0)).nan_to_num(0, 0, 0)
        for part in (seeing.reduce(states), model.raw(states))
    )
    covariance = (state.T @ state / len(state)).cpu()
    factors = whitening(covariance, ranked=True, faintest=settings.FAINTEST[0]).to(state)
    seeing.rule.slopes = factors @ ((state @ factors).T @ raw) / len(state)
    return seeing


def _due_to_quadrature(conditions: Conditions, slopes: Slopes) -> Tensor:
    """The part [batch, outputs] of the step that training's own nodes do not ask for."""
    model, fine = conditions.model, slopes.step
    if slopes.exact:
        fine = move_for(conditions.errors(slopes.raw, slopes.defect), slopes.gain)
    coarse = errors_at(model, conditions.states, model.quadrature, slopes.raw)
    return (fine - move_for(coarse, slopes.gain)).nan_to_num(0, 0, 0)


def _at_bounds(model: Model, states: Point, errors: Tensor, weight: Tensor) -> dict[str, float]:
    """The mean of `errors` [batch] over the states at which each bound binds, if there are any."""
    with watching_bounds(model.economy) as binding:
        model.evaluate(states)
    weights = {
        name: weight * binds.reshape(len(states), -1).any(1)
        for name, binds in binding.items()
        if binds.shape[:1] == weight.shape
    }
    return {name: float(errors @ own / own.sum()) for name, own in weights.items() if own.any()}


def _where_values_are_made(
    conditions: Conditions, generator: torch.Generator
) -> tuple[Point, Tensor]:
    """Training's explorers and tilted paths, drawn afresh, and their weights."""
    model, states = conditions.model, conditions.states
    rows = torch.arange(len(states), device=states.history.device)[-(len(states) // 2) :]
    slopes = conditions.at(rows[:: max(len(rows) // 256, 1)]).linearised()
    tilt = tilt_of(model, slopes, conditions.few, slopes.usable.double())
    sampler = Sampler(model, len(rows), generator)
    guide = Guide(min(model.pace.horizon // 4 + 1, 4 * sampler.periods), tilt=tilt)
    further = sampler.sample(states.selected(rows), guide)[0][-1]
    return further.selected(slice(1, None, 2)), sampler.weight[1 : len(rows) : 2]

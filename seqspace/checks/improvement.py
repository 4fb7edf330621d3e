"""One Newton step from a solution, on states of its own paths and with finer expectations."""

from dataclasses import dataclass

import torch
from torch import Tensor

from seqspace.base.values import Values
from seqspace.model.model import Model, Point
from seqspace.networks.series import Series
from seqspace.newton.fitting import Fit
from seqspace.newton.growth import Grower, Limits
from seqspace.newton.measures import Ruler, trust
from seqspace.newton.projection import Projection
from seqspace.newton.sample import errors_at, linearise
from seqspace.newton.team import Team
from seqspace.shocks.quadrature import Quadrature

_STATES_PER_FEATURE, _MOST_FEATURES, _DEGREE = 30, 100, 3
# In standard deviations. A longer step says that a state is far off, but not how far.
_LONGEST = 5.0
_OUTPUTS_SEEN = 4


@dataclass
class Findings:
    """lost: the share of states at which the conditions cannot be evaluated or met.
    from_quadrature: the share of the step that is due to training's coarser expectations."""

    lost: float = 0.0
    from_quadrature: float = 0.0


class Improvement:
    """The step is exact at each state, so it sees errors that no set of features could express.
    Only what it asks of later periods goes through a series, which is fitted for the purpose."""

    def __init__(
        self, model: Model, states: Point, quadrature: Quadrature, generator: torch.Generator,
        *, exact: bool,
    ) -> None:  # fmt: skip
        self.model, team = model, Team()
        sample = linearise(model, states, quadrature, self._inputs, exact=exact)
        self.findings = Findings(1 - float(sample.usable.double().mean()))
        self.series = Series(sample.inputs.shape[1], sample.step.shape[1])
        self.steps = torch.zeros_like(sample.step)
        if self.findings.lost > 0.5:
            return
        ruler = Ruler(model, sample, sample.usable.double(), team)
        # Training may have given up on a few far states, so the check must not.
        weight = trust(model, sample, ruler, within=1.0)
        most = min(len(states) // _STATES_PER_FEATURE, _MOST_FEATURES)
        fit = Fit(self.series, sample.inputs, weight)
        grower = Grower(fit, Limits(most, most, _DEGREE), generator)
        grower.reframe(0.5, ranked=model.rule.basis is not None)
        size = float(team.mean(ruler.lengths(sample.step), weight))
        grower.grow(ruler(sample.step), most // 2, 0.1 * size)
        projection = Projection(fit, sample, weight, ruler, team)

        def whole(step: Tensor) -> tuple[Tensor, Tensor]:
            today = projection.fit(step)
            carried = projection.carry(today).nan_to_num(0, 0, 0)
            step = step + projection.values(carried - today)
            return step * (_LONGEST / ruler.lengths(step)).clamp_max(1)[:, None], carried

        self.steps, carried = whole(sample.step)
        self.series.weights.data = projection.weights(carried)
        self.series.limits = torch.stack(self.steps.aminmax(dim=0))
        trained = sample.step_for(errors_at(model, states, model.quadrature)).nan_to_num(0, 0, 0)
        parts = (
            ruler.lengths(step) @ weight for step in (self.steps - whole(trained)[0], self.steps)
        )
        self.findings.from_quadrature = float((next(parts) / next(parts)).nan_to_num())

    def _inputs(self, point: Point, raw: Tensor) -> Tensor:
        """The errors of a network that sees only shocks are no function of the state alone."""
        state = self.model.reduce(point)
        if self.model.recipe.network.sees == "state" or self.model.rule.basis is not None:
            return state
        return torch.cat([state, raw[..., :_OUTPUTS_SEEN]], -1)

    def policy(self, better: Point, own: Point, rows: slice | None) -> Values:
        """The improved heads at states `better`, on paths where the solution is at `own`.

        `rows` says where in the sample `own` is, if it is there.
        """
        model, raw = self.model, self.model.raw(better)
        step = self.series(self._inputs(own, model.raw(own))) if rows is None else self.steps[rows]
        if model.rule.slopes is not None and not model.reads_state:
            step = step + (model.reduce(better) - model.reduce(own)) @ model.rule.slopes
        return model.network.named(raw + step)

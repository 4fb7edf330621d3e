"""Which states a step is taken on."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import torch
from torch import Tensor

from seqspace.base.values import Values
from seqspace.contract.evaluation import repeated
from seqspace.model.choices import SNAPSHOTS
from seqspace.model.cover import covering
from seqspace.model.model import Model, Point
from seqspace.networks.series import SeriesNetwork
from seqspace.newton import settings
from seqspace.newton.fitting import span
from seqspace.newton.slopes import Slopes
from seqspace.shocks.quadrature import Quadrature

_FAINT_RISK = 1e-3
# Enough for linear paths to take on the economy's curvature, and too few for them to escape.
_BENDING_PERIODS = 8
# With no rule the first policy is no guide, so paths stay near and their heads tremble a little.
_FIRST_PERIODS, _FIRST_DEVIATION = 3, 0.025


class Guide(NamedTuple):
    """What a step has learnt about where to go next.

    periods: how far. sound [paths]: false where a path had better join another.
    deviation [outputs]: how far explorers' heads tremble, at the most. tilt: as `tilt_of` gives it.
    """

    periods: int
    sound: Tensor | None = None
    deviation: Tensor | None = None
    tilt: dict[str, Tensor] | None = None


def tilt_of(model: Model, slopes: Slopes, nodes: Quadrature, weight: Tensor) -> dict[str, Tensor]:
    """How each head's own row of F weighs tomorrow's shocks, if the head is long-lived: as a mean
    [outputs] of a Gaussian shock, or a factor [outputs, states] on a chain's odds.

    A price is made in the states that these odds lead to, which paths may all but never visit.
    """
    if not slopes.exact:
        return {}
    odds = weight @ slopes.odds / weight.sum()
    own = torch.tensordot(weight, slopes.own, 1).T.clamp_min(0) / weight.sum()
    total = own.sum(1, keepdim=True)
    # The long-lived heads take the others' places in turn.
    lasting, turn = total[:, 0] > settings.LASTING, torch.arange(len(own), device=own.device)
    order = total[:, 0].argsort(descending=True)[turn % lasting.sum().clamp_min(1)]
    own = torch.where(lasting[:, None], own / total, odds)[order]
    shocks = {name: value[:, 0] for name, value in nodes.shocks(1).items()}
    means = {name: (own - odds) @ shocks[name] for name in model.process.gaussian}
    return means | {
        name: ((own @ shocks[name]) / (odds @ shocks[name])).nan_to_num(1, 1)
        for name in model.process.markov
    }


class Sampler:
    """Moves paths on under a model's policy.

    Half of them are ergodic. A quarter explore: they get wider shocks and rare regimes, or go back
    to the steady state now and then, since every path that a user simulates starts there. They
    show the series the states that tomorrow's outer nodes reach, where it would otherwise be free
    to do anything. The last quarter draw their shocks as long-lived values weigh them.

    A large economy's sample is its paths at several `dates`.
    weight [dates × paths]: each state's. each: the states that a feature needs.
    pace: the model's, before training measured any.
    """

    def __init__(self, model: Model, paths: int, generator: torch.Generator) -> None:
        self.model, self.generator, self.rest = model, generator, model.rest(paths)
        self.pace, self.each = model.pace, settings.STATES_PER_FEATURE
        if model.grows:
            self.each = settings.OF_PORTFOLIOS if model.pools else settings.OF_ROWS
        large, sees_state = model.dear, model.recipe.network.sees == "state"
        training, horizon, every = model.recipe.training, model.pace.horizon, settings.EVERY
        self._place = place = torch.arange(paths, device=self.rest.history.device)
        explores, rank = (place % every == 1).to(self.rest.history), place.double() / paths
        self.dates, self.ergodic = SNAPSHOTS if large else 1, place % 2 == 0
        self._weight = 1 + (settings.EXPLORERS_WEIGHT - 1) * explores
        self._spread = training.spread * (1 + (settings.SPREAD - 1) * explores)
        mixing = training.regime_mixing or model.process.mixing
        self._mixing = (settings.MIXING * explores).clamp_min(mixing)
        # From every other period to once in a horizon.
        self._renewal = 0.5 * (2 / horizon) ** rank * (place % every**2 == 1)
        self._roaming = explores * rank if sees_state and not large else None

    @property
    def weight(self) -> Tensor:
        return self._weight.repeat(self.dates)

    def _grow(self) -> None:
        """Dates for more states than the series needs now, so that it has room to grow."""
        network = self.model.network
        if self.model.grows and isinstance(network, SeriesNetwork):
            room = 1.5 * self.each * len(network.series)
            wanted = math.ceil(room / len(self._weight))
            self.dates = min(max(wanted, 2), SNAPSHOTS)

    @property
    def periods(self) -> int:
        """The most between two samples."""
        model = self.model
        if self.dates > 1:
            if model.by_rows:
                return min(self.pace.horizon // 2, 2 * SNAPSHOTS)
            if model.settling_matters or model.pools:
                return SNAPSHOTS * (1 if model.settling_matters else 2)
            # A slow distribution needs a third of its horizon to follow the last step. That may
            # cost up to half as much as tomorrow's nodes do.
            apart = min(self.pace.horizon // (3 * SNAPSHOTS), len(model.quadrature) // 2)
            return SNAPSHOTS * max(apart, 3)
        # A network that sees only shocks cannot tell a state that an earlier policy left behind.
        share = 16 if model.recipe.network.sees == "state" else 4
        return min(max(model.pace.horizon // share, 8), 800 // share)

    def _uniform(self, like: Tensor) -> Tensor:
        return torch.empty_like(like).uniform_(generator=self.generator)

    def _tilts(self, tilt: dict[str, Tensor] | None) -> dict[str, Tensor]:
        """Each path's, from each head's."""
        tilted, found = self._place % settings.EVERY == 3, {}
        for name, by_head in (tilt or {}).items():
            own = by_head.to(self._spread)[self._place // settings.EVERY % len(by_head)]
            found[name] = own * tilted if own.dim() == 1 else own ** tilted[:, None]
        return found

    def _after(self, today: Point, tilts: dict[str, Tensor]) -> Point:
        process = self.model.process
        noise = process.noise(len(today), self.generator)
        noise.update({n: self._spread * noise[n] + tilts.get(n, 0) for n in process.gaussian})
        shock = process.realise(noise, today.regimes, mixing=self._mixing, favour=tilts)
        return self.model.advance(today, shock)

    def _periods(self, states: Point, periods: int, guide: Guide) -> Iterator[Point]:
        model, tilts, tremble = self.model, self._tilts(guide.tilt), None
        renewed = self._after(self.rest, {})
        if self._roaming is not None and guide.deviation is not None:
            tremble = self._roaming[:, None] * self._bearable(guide.deviation.to(self._roaming))
        for _ in range(periods):
            raw = model.raw(states)
            if tremble is not None:
                noise = torch.empty_like(raw).uniform_(-1, 1, generator=self.generator)
                raw = raw.addcmul(tremble, noise)
            states = self._after(model.ready(model.period(states, raw)), tilts)
            states = states.where(self._uniform(self._spread) >= self._renewal, renewed)
            states = covering(model, states, self.generator)
            yield states

    def _bearable(self, deviation: Tensor) -> Tensor:
        """Less than `deviation` [outputs] for a head whose tremble would move next period's policy
        by far more, as debt does under leverage. Explorers would otherwise set the heads' range."""
        model, moves = self.model, torch.cat([deviation.diag(), 0 * deviation[None]])
        if model.rule.slopes is None or not model.has_rule or model.settling_matters:
            return deviation
        rest = model.state_of(model.rest(len(moves)))
        resting = repeated(
            Values(model.process.resting() | model.economy.steady.shock), (len(moves),)
        )
        later = model.reduce(model.advance(model.period(rest, moves), resting)) @ model.rule.slopes
        effect = ((later[:-1] - later[-1]) / deviation).nan_to_num(0, 0, 0).square().mean(1).sqrt()
        return deviation / (effect / settings.OUTLYING).clamp_min(1)

    def _wander(self, states: Point, periods: int, guide: Guide) -> Point:
        return deque(chain([states], self._periods(states, periods, guide)), maxlen=1)[0]

    def start(self, *, trained: bool) -> tuple[Point, Guide]:
        """Paths from the steady state, and how to go on from them to the first sample."""
        model, first = self.model, self._after(self.rest, {})
        periods, guide = model.recipe.training.burn_in, Guide(self.periods)
        if not (trained or model.has_rule or self.dates > 1):
            guide = Guide(periods or _FIRST_PERIODS, None, _FIRST_DEVIATION * model.output_unit)
            return first, guide
        if periods is None:
            periods = min(model.pace.horizon // 4, 100 if self.dates > 1 else 500)
        if trained or self.dates > 1:
            states = self._wander(first, periods, guide)
        else:
            states, guide = self.linear(periods), Guide(_BENDING_PERIODS)
        return states.where(~strays(model.reduce(states)), first), guide

    def linear(self, periods: int) -> Point:
        """The rule alone may let a persistent state escape, so these are the linear solution's
        paths: those of faint shocks, magnified."""
        model, values = self.model, Values()
        model.risk = _FAINT_RISK
        try:
            faint = self._wander(self._after(self.rest, {}), periods // 2, Guide(0))
            guide = Guide(0, deviation=settings.ROAMING * model.raw(faint).std(0, correction=0))
            faint = self._wander(faint, periods - periods // 2, guide)
        finally:
            model.risk = 1.0
        for name, rest in model.economy.steady.state.items():
            move = (faint.values[name] - rest) / _FAINT_RISK
            # What rests well above zero is kept there, but a small debt may change its sign.
            positive = (rest > 1e-6) & (move.std(0, correction=0) < rest)
            falling = 0.5 * rest * (2 * move / rest + 1).exp()
            values[name] = torch.where(positive & (move < -0.5 * rest), falling, rest + move)
        return faint.with_values(values)

    def sample(self, states: Point, guide: Guide) -> tuple[list[Point], Tensor]:
        """Later states at each date, and the paths [paths] that escaped. Those are put back
        where they left the sample's surroundings, so that the next step sees the brink."""
        snapshots, escaped = [], torch.zeros_like(self.ergodic)
        self._grow()
        if not guide.periods:
            return [states], escaped
        if guide.sound is not None:
            # The path so many places on is of the same kind.
            sound, other = guide.sound.to(escaped), self._place.roll(settings.EVERY**2)
            spare = states.selected(other).where(sound[other], self._after(self.rest, {}))
            states = states.where(sound, spare)
        for _ in range(self.dates):
            ends, brink = span(self.model.reduce(states), settings.NARROW), states
            for later in self._periods(states, max(guide.periods // self.dates, 1), guide):
                reduced = self.model.reduce(later)
                brink = later.where((reduced.clamp(*ends) == reduced).all(1), brink)
            lost = strays(reduced)
            states, escaped = later.where(~lost, brink), escaped | lost
            snapshots.append(states)
        return snapshots, escaped


def strays(states: Tensor) -> Tensor:
    """The paths [batch] that are not finite or lie far outside the rest. `states` [batch, size] are
    in units of their levels."""
    centre = states.nanquantile(0.5, dim=0)
    distance = (states - centre).abs().nan_to_num(torch.inf, torch.inf).clamp_max(1e4)
    usual = distance.quantile(0.9, dim=0)
    return (distance >= (settings.ASTRAY * usual).clamp(1.5, 1e4)).any(1)

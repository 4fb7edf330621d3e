"""Which states a Newton step is taken on."""

import torch
from torch import Tensor

from seqspace.base.values import Values
from seqspace.model.choices import SNAPSHOTS, is_large
from seqspace.model.model import Model, Point

# Every fourth path explores, and has little weight. It shows the series the states that tomorrow's
# outer nodes reach, where it would otherwise be free to do anything.
_EVERY, _SPREAD, _MIXING, _WEIGHT = 4, 1.5, 0.3, 0.1
# A step moves the state off the usual paths, so the series must be right beside them too, and the
# more so where no rule brings strays back. Explorers' policies tremble, by up to this many times
# their usual deviation, which is measured again every few periods.
_ROAMING, _ROAMING_IF_UNGUIDED, _REMEASURED = 0.3, 2.5, 8
_FAINT_RISK, _FIRST_PERIODS = 1e-3, 3


class Exploration:
    """Moves a batch of states on under a model's policy.

    Most paths are ergodic. The explorers get wider shocks and rare regimes, or go back to the
    steady state now and then, since every path that a user simulates starts there.
    weight [paths]: each path's weight in the sample. moves: the periods between two steps.
    """

    def __init__(self, model: Model, paths: int, generator: torch.Generator) -> None:
        self.model, self.generator = model, generator
        self.rest, self.large = model.rest(paths), is_large(model.economy)
        training, horizon = model.recipe.training, model.pace.horizon
        place = torch.arange(paths, device=self.rest.history.device)
        explores = (place % _EVERY == 1).to(self.rest.history)
        self.weight = 1 + (_WEIGHT - 1) * explores
        self.spread = training.spread * (1 + (_SPREAD - 1) * explores)
        self.mixing = (_MIXING * explores).clamp_min(training.regime_mixing or model.process.mixing)
        # From every other period to once in a horizon.
        self.renewal = 0.5 * (2 / horizon) ** (place / paths) * (place % _EVERY**2 == 1)
        roams = model.recipe.network.sees == "state" and not self.large
        roaming = _ROAMING_IF_UNGUIDED if model.linear is None else _ROAMING
        self.roaming = roaming * explores * place / paths if roams else None
        # A network that sees only shocks cannot tell a state that an earlier policy left behind.
        share = 16 if model.recipe.network.sees == "state" else 4
        self.moves = min(max(horizon // share, 8), 800 // share)
        if self.large:
            self.moves = SNAPSHOTS * (1 if model.settling_matters else 3)

    def _uniform(self, like: Tensor) -> Tensor:
        return torch.empty_like(like).uniform_(generator=self.generator)

    def _after(self, today: Point) -> Point:
        process = self.model.process
        noise = process.noise(len(today), self.generator)
        noise.update({name: self.spread * noise[name] for name in process.gaussian})
        return self.model.advance(today, process.realise(noise, today.regimes, mixing=self.mixing))

    def _wander(self, states: Point, periods: int, tremble: Tensor | None = None) -> Point:
        """`tremble` [outputs] is the size of a noise in the heads' raw inputs."""
        model, renewed = self.model, self._after(self.rest)
        noise = tremble
        for period in range(periods):
            raw = model.raw(states)
            # With no rule, a noise that fed on its own deviation would grow without end.
            remeasured = period % _REMEASURED == 0 and (model.linear is not None or not period)
            if self.roaming is not None and remeasured:
                usual = (raw - raw.nanmedian(0).values).abs().nanmedian(0).values
                noise = self.roaming[:, None] * usual + (0 if tremble is None else tremble)
            if noise is not None:
                raw = raw + noise * (2 * self._uniform(raw) - 1)
            states = self._after(model.ready(model.period(states, raw)))
            states = states.where(self._uniform(self.weight) >= self.renewal, renewed)
        return states

    def start(self, *, linear: bool, careful: bool = False) -> Point:
        """Paths from the steady state. The rule alone may let a persistent state escape, so with
        `linear` they are the linear solution's: those of faint shocks, magnified. With
        `careful` they stay near, since the policy is no guide yet."""
        model, periods = self.model, self.model.recipe.training.burn_in
        if periods is None and careful and not linear:
            periods = _FIRST_PERIODS
        if periods is None:
            periods = min(model.pace.horizon // 4, 100 if self.large else 500)
        if not linear:
            return self._without_strays(self._wander(self._after(self.rest), periods))
        risk, model.risk = model.risk, _FAINT_RISK
        faint, model.risk = self._wander(self._after(self.rest), periods), risk
        values = Values()
        for name, rest in model.economy.steady.state.items():
            move = (faint.values[name] - rest) * (risk / _FAINT_RISK)
            # What rests well above zero is kept there, but a small debt may change its sign.
            positive = (rest > 1e-6) & (move.std(0) < rest)
            falling = 0.5 * rest * (2 * move / rest + 1).exp()
            values[name] = torch.where(positive & (move < -0.5 * rest), falling, rest + move)
        return self._without_strays(faint.with_values(values))

    def _without_strays(self, states: Point) -> Point:
        rest = self.model.state_of(self.rest)
        return states.where(~_strays(self.model.reduce(states)), rest)

    def follow(self, states: Point, raw: Tensor, solved: Tensor, tremble: Tensor) -> Point:
        """The states a period later, for half of the paths, under `raw` [paths, outputs] that meets
        the conditions where it is `solved` [paths]. Such paths cannot be led astray by the series.

        The paths that are not solved join others that are.
        """
        model = self.model
        raw = raw + tremble * (2 * self._uniform(raw) - 1)
        later = self._after(model.ready(model.period(states, raw)))
        later = later.where(self._uniform(self.weight) >= self.renewal, self._after(self.rest))
        later = later.where(self._uniform(self.weight) < 0.5, states)
        others = torch.multinomial(solved.to(raw), len(raw), True, generator=self.generator)
        return later.where(solved, later.selected(others))

    def sample(
        self, states: Point, tremble: Tensor | None, share: float
    ) -> tuple[list[Point], Tensor]:
        """Later states, at several dates for a large economy, and the paths [paths] that escaped.

        Those stay where they were, as do all but `share` of the others. A sample that moves slowly
        keeps a policy that is still far off from chasing its own paths.
        """
        dates, snapshots = SNAPSHOTS if self.large else 1, []
        escaped = torch.zeros_like(self.weight, dtype=torch.bool)
        for _ in range(dates):
            later = self._wander(states, self.moves // dates, tremble)
            strays = _strays(self.model.reduce(later))
            escaped |= strays
            states = later.where(~strays & (self._uniform(self.weight) < share), states)
            snapshots.append(states)
        return snapshots, escaped


def _strays(states: Tensor) -> Tensor:
    """The paths [batch] that are not finite or lie far outside the rest."""
    distance = (states - states.nanmedian(0).values).abs().nan_to_num(torch.inf, torch.inf)
    usual = distance.clamp_max(1e4).quantile(0.9, dim=0)
    return ((distance > 20 * usual) & (distance > 1) | (distance >= 1e4)).any(1)

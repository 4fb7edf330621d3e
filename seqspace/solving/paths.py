"""What can be simulated, from a global solution and from a linear one alike."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager

import pandas as pd

from seqspace.base.threads import threads
from seqspace.config.resolution import Config
from seqspace.model.model import Model
from seqspace.smoothing.recovery import recover
from seqspace.solving.history import History
from seqspace.study.business_cycles import Wanted, moment_tables
from seqspace.study.impulses import Impulse
from seqspace.study.responses import PERIODS, irf
from seqspace.study.scenarios import Shocks
from seqspace.study.simulation import simulate, state_after
from seqspace.study.starts import Start, State
from seqspace.study.variance import variance_shares


class Paths:
    def __init__(self, model: Model, config: Config) -> None:
        self.model, self.config = model.eval().requires_grad_(False), config

    def simulate(
        self,
        periods: int | None = None,
        *,
        seed: int = 0,
        shocks: Shocks | None = None,
        start: Start | None = None,
        paths: int | None = None,
    ) -> pd.DataFrame:
        """A path: `t`, the shocks that hit in t, and the variables.

        Give `periods` for random shocks, or `shocks`: a shock file's path, a DataFrame or a dict,
        in standard deviations or Markov states' indices.

        start: a `state` of any solution of this economy, or stocks at the start of row 0, such as
            {"K": 2.0}. By default it is the steady state.
        paths: draw so many, one below another, and number them in a `path` column.
        """
        with self._threads():
            return simulate(
                self.model, periods=periods, seed=seed, shocks=shocks, start=start, paths=paths
            )

    def state(self, shocks: Shocks | None = None, *, start: Start | None = None) -> State:
        """Where the path of `shocks` from `start` ends; without shocks, the steady state."""
        with self._threads():
            return state_after(self.model, shocks, start)

    def irf(
        self,
        shock: str,
        *,
        size: float = 1.0,
        periods: int = PERIODS,
        regime: int | Mapping[str, int] | None = None,
        states: int | None = None,
        draws: int | None = None,
        seed: int = 0,
        start: Start | None = None,
        where: str | None = None,
    ) -> pd.DataFrame:
        """Generalised responses to a shock in period 0, in percent of the unshocked path.

        Rates, and variables that come near zero or change sign, are in points: 100 times the
        change in level. `attrs["units"]` names each variable's unit.

        `K` is the mean response, `K_p10` and `K_p90` its spread across starting states, and `K_se`
        its standard error.

        size: standard deviations, or the state that a Markov shock is forced into.
        regime: start only from this state of the Markov shock; with several, {name: state}.
        states, draws: ergodic starting states, and futures from each; by default fewer for a
            larger economy.
        start: as in `simulate`, in the place of ergodic states.
        where: a condition on the variables in the period before the shock, such as "R <= 1".
        """
        with self._threads():
            return irf(
                self.model, Impulse(shock, size), periods=periods, regime=regime, states=states,
                draws=draws, seed=seed, start=start, where=where,
            )  # fmt: skip

    def moments(
        self,
        periods: int | None = None,
        *,
        seed: int = 0,
        log: bool = False,
        hp: float | None = None,
        lags: int = 1,
        correlations: bool = False,
    ) -> pd.DataFrame:
        """Each variable's ergodic mean, std, autocorrelation and output_correlation.

        periods: observations over all paths; by default fewer for a larger economy.
        log: take logs of positive variables other than rates; `attrs["units"]` says which.
        hp: the smoothing parameter of a Hodrick-Prescott filter, such as 1600.
        lags: add `autocorrelation_2` and so on, up to this lag.
        correlations: add `correlation_K` and so on, for every aggregate.

        The mean is always that of the level.
        """
        wanted = Wanted(
            periods=periods, seed=seed, log=log, hp=hp, lags=lags, correlations=correlations
        )
        with self._threads():
            return moment_tables([self.model], wanted)[0]

    def variance_decomposition(self, horizon: int | None = None, *, seed: int = 0) -> pd.DataFrame:
        """Each shock's share in each variable's variance. A row sums to 1.

        horizon: take the error of a forecast so many periods ahead, and not the ergodic variance.
        """
        with self._threads():
            return variance_shares(self.model, horizon=horizon, seed=seed)

    def smooth(
        self,
        data: Shocks,
        *,
        bounds: Mapping[str, float] | None = None,
        errors: Mapping[str, float] | None = None,
        series: Sequence[str] | None = None,
    ) -> History:
        """The shocks and the variables behind observed series, and their likelihood.

        data: a file's path, a DataFrame or a dict, with columns named as variables. A blank cell
            is not observed.
        bounds: a value at or below this says only that the variable's lower bound binds.
        errors: standard deviations of measurement error.
        series: the columns to observe; by default a model file's `varobs`, or else all.
        """
        with self._threads():
            found = recover(self.model, data, bounds=bounds, errors=errors, series=series)
            return History(self.model, found)

    def _threads(self) -> AbstractContextManager[None]:
        return threads(self.config.recipe.training.threads)

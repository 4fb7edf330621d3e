"""Moves parameters until a global solution's moments meet their targets.

Each trial is solved from the last, and its moments come from the same shocks.
"""

import contextlib
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from lightning.pytorch import Trainer
from lightning.pytorch.plugins.environments import LightningEnvironment

from seqspace.base.console import percent, say
from seqspace.base.errors import InputError, SolutionError, unknown_name
from seqspace.base.notices import Notice, listed, notify
from seqspace.base.threads import threads
from seqspace.config.resolution import resolve
from seqspace.contract.economy import Economy
from seqspace.newton import settings
from seqspace.numerics.matching import Slopes, Trial, matched
from seqspace.runs.directory import RunDirectory
from seqspace.solving.nearby import settings_beside
from seqspace.solving.request import Request, run_request
from seqspace.solving.solution import Solution
from seqspace.solving.warm import start_from
from seqspace.study.business_cycles import Wanted, moment_tables
from seqspace.study.targets import Targets, read_targets
from seqspace.study.variables import Variables
from seqspace.training.base import SolverModule
from seqspace.training.launch import fit, quiet_lightning
from seqspace.training.modules import module_for
from seqspace.training.trained import Trained

# A target is met within the first share. The search aims at the second, since the last solve moves
# the moments a little.
MET, _AIM = 0.005, 0.001
# A parameter is moved by this share for its slopes, and by less if a gap then moves by too much.
_BUMP, _TOO_MUCH, _SHRINK, _TRIES = 0.03, 0.15, 0.2, 4
# A trial that is not solved in so many steps was too far from the last.
_MOST_STEPS = 12
# A parameter is loose if so much of it lies in directions that no target sees.
_LOOSE = 0.2


class Calibrated(NamedTuple):
    """values: the free parameters'. moments: each one's target, and what it came to."""

    solution: Solution
    values: dict[str, float]
    moments: dict[str, tuple[float, float]]


def calibrated(
    request: Request, free: Sequence[str], targets: Any, *, log: bool, hp: float | None
) -> Calibrated:
    with quiet_lightning():
        config = resolve(request.settings, request.economy)
        with threads(config.recipe.training.threads), warnings.catch_warnings():
            warnings.simplefilter("ignore", Notice)  # Those of the last solution are what count.
            search = _Search(module_for(config), free, targets, Wanted(log=log, hp=hp))
            if request.out is not None:
                _require_vacant(RunDirectory(request.out), overwrite=request.overwrite)
            best, slopes = matched(search.first(), search.tried, search.slopes, _AIM)
    values = dict(zip(search.free, best.x.tolist(), strict=True))
    final = settings_beside(search.untrained, values)
    solution = run_request(
        replace(request, settings=final, economy=type(config.economy), init_from=best.source)
    )
    assert solution is not None
    with threads(config.recipe.training.threads):
        (table,) = moment_tables([solution.model], search.wanted)
    gaps = dict(zip(search.targets, search.gaps(table), strict=True))
    pairs = {key: (goal, float(table[key[0]][key[1]])) for key, goal in search.targets.items()}
    if unmet := [key for key, gap in gaps.items() if not abs(gap) <= MET]:
        each = (f"{_title(key)} is {pairs[key][1]:.4g}, not {pairs[key][0]:.4g}" for key in unmet)
        notify(
            f"some targets are not met: {'; '.join(each)}; free other parameters, or drop a target"
        )
    if loose := [name for name, far in zip(values, slopes.unseen(), strict=True) if far > _LOOSE]:
        notify(
            f"the targets do not fix {listed(loose, 12)}, so other values would fit as well; add "
            "a target, or free fewer parameters"
        )
    return Calibrated(solution, values, {_title(key): pair for key, pair in pairs.items()})


def _title(target: tuple[str, str]) -> str:
    return "the {} of {}".format(*target)


def _require_vacant(run: RunDirectory, *, overwrite: bool) -> None:
    """Before the search, and not only after it."""
    if not overwrite and (run.checkpoint.exists() or run.config.exists()):
        raise InputError(f"{run.path} holds a run; choose another --out, or add --overwrite")


def _starting_values(economy: Economy, free: Sequence[str]) -> dict[str, float]:
    own = economy.calibration.to_dict()
    computed = getattr(economy, "parameter_values", {})
    values: dict[str, Any] = {}
    for name in [free] if isinstance(free, str) else free:
        if name not in own:
            raise unknown_name("parameter", name, own)
        values[name] = computed.get(name) if own[name] is None else own[name]
        if not isinstance(values[name], float):
            raise InputError(f"{name} is {values[name]!r}, which cannot move by degrees; fix it")
    if not values:
        raise InputError("no parameter is free; name those to move")
    return values


class _Search:
    """Trials, whose gaps are shares of the targets."""

    def __init__(
        self, module: SolverModule, free: Sequence[str], targets: Any, wanted: Wanted
    ) -> None:
        if module.newton is None:
            raise InputError(
                "calibrate solves many times, which takes Newton steps, and this config takes "
                "gradient steps; leave training.method and its settings out"
            )
        self._module, self.untrained, variables = module, _trained(module), Variables(module.model)
        self.free = _starting_values(module.config.economy, free)
        self.targets: Targets = read_targets(targets, variables.names, variables.aggregates)
        moments = {moment for moment, _ in self.targets}
        if "output_correlation" in moments and module.config.economy.output not in variables.names:
            raise InputError("this economy names no output; target correlation_NAME instead")
        lags = [int(m.rpartition("_")[2]) for m in moments if m.startswith("autocorrelation_")]
        joint = any(moment.startswith("correlation_") for moment in moments)
        self.wanted = replace(wanted, lags=max(lags, default=1), correlations=joint)
        self._show = module.recipe.trainer.get("enable_progress_bar", True)
        self._bumps = np.full(len(self.free), _BUMP)

    def gaps(self, table: pd.DataFrame) -> np.ndarray:
        """A correlation near zero counts against 0.1, and a mean against a tenth of its s.d."""
        found = []
        for (moment, name), goal in self.targets.items():
            deviation = table["std"][name]
            if table.attrs["units"][name] == "log":
                deviation *= table["mean"][name]
            least = {"mean": 0.1 * deviation, "std": 0}.get(moment, 0.1)
            found.append((table[moment][name] - goal) / max(abs(goal), least, 1e-12))
        return np.array(found)

    def first(self) -> Trial[Trained]:
        self._say("solving at the first values")
        assert self._module.newton
        self._module.newton.course = replace(self._module.newton.course, enough=settings.SHORT)
        source = _fitted(self._module, self._module.config.max_steps)
        if source.progress.failure:
            raise SolutionError(f"{source.progress.failure}; start from other values")
        trial = self._trial(np.array([*self.free.values()]), source)
        for key, gap in zip(self.targets, trial.gaps, strict=True):
            if not np.isfinite(gap):
                raise InputError(
                    f"{_title(key)} does not exist at the first values, as for a constant or a "
                    "unit root; drop that target, or start elsewhere"
                )
        return trial

    def tried(self, last: Trial[Trained], x: np.ndarray) -> Trial[Trained] | None:
        try:
            source = self._solved(last.source, x, _MOST_STEPS)
        except InputError as error:
            self._say(f"{self._shown(x)}: {error}")
            return None
        if source.progress.failure or not source.progress.finished:
            self._say(f"{self._shown(x)}: not solved")
            return None
        return self._trial(x, source)

    def slopes(self, at: Trial[Trained]) -> Slopes:
        """One Newton step for each parameter, against one on the same draws that moves none."""
        self._say("taking slopes")
        still = self._stepped(at, at.x)
        sizes, columns = np.where(at.x == 0, 1, np.abs(at.x)), []
        for index, name in enumerate(self.free):
            for _ in range(_TRIES):
                bump = self._bumps[index] * sizes * (np.arange(len(sizes)) == index)
                change = np.full_like(still, np.nan)
                for side in (1, -1):
                    with contextlib.suppress(InputError):
                        change = side * (self._stepped(at, at.x + side * bump) - still)
                        break
                if np.abs(change).max() <= _TOO_MUCH * (1 + np.abs(still).max()):
                    break
                self._bumps[index] *= _SHRINK
            if not np.isfinite(change).all():
                raise InputError(
                    f"the economy has no solution on either side of {name} = {at.x[index]:.6g}; "
                    "fix that parameter, or start elsewhere"
                )
            columns.append(change / _BUMP)
        return Slopes(np.array(columns).T, sizes * self._bumps / _BUMP)

    def _stepped(self, at: Trial[Trained], x: np.ndarray) -> np.ndarray:
        model = self._solved(at.source, x, 1).model
        return self.gaps(moment_tables([model], self.wanted, sized_for=at.source.model)[0])

    def _solved(self, source: Trained, x: np.ndarray, steps: int) -> Trained:
        values = dict(zip(self.free, x.tolist(), strict=True))
        module = module_for(resolve(settings_beside(source, values), type(source.economy)))
        start_from(module, source, enough=settings.SHORT)
        return _fitted(module, steps)

    def _trial(self, x: np.ndarray, source: Trained) -> Trial[Trained]:
        gaps = self.gaps(moment_tables([source.model], self.wanted)[0])
        worst = int(np.abs(gaps).argmax())
        title = _title(list(self.targets)[worst])
        self._say(f"{self._shown(x)}: {title} is furthest off, by {percent(abs(gaps[worst]))}")
        return Trial(x, gaps, source)

    def _shown(self, x: np.ndarray) -> str:
        return ", ".join(f"{name} {value:.5g}" for name, value in zip(self.free, x, strict=True))

    def _say(self, message: str) -> None:
        if self._show:
            say(f"calibrating: {message}")


def _fitted(module: SolverModule, steps: int) -> Trained:
    module.raise_on_divergence = False
    trainer = Trainer(
        max_steps=steps, accelerator="cpu", devices=1, plugins=[LightningEnvironment()],
        barebones=True,
    )  # fmt: skip
    fit(trainer, module, None)
    module.model.eval().requires_grad_(False)
    return _trained(module)


def _trained(module: SolverModule) -> Trained:
    config = module.config
    return Trained(module.model, config, module.progress, config.full_steps, Path())

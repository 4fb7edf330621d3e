"""The shock of an impulse response, and the states in which it hits."""

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import torch
from torch import Tensor

from seqspace.base.errors import InputError, unknown_name
from seqspace.base.notices import listed, notify
from seqspace.model.model import Model, Point
from seqspace.shocks.process import ShockProcess
from seqspace.study.effort import affordable_steps
from seqspace.study.ergodic import ergodic_states
from seqspace.study.formulas import evaluated
from seqspace.study.shock_files import is_state, note_if_extreme
from seqspace.study.variables import Variables

_RAREST_REGIME, _SECONDS = 1e-3, 10


@dataclass(frozen=True)
class Impulse:
    """size: standard deviations, or the state that a Markov shock is forced into."""

    shock: str
    size: float

    def check(self, process: ShockProcess) -> None:
        if self.shock not in process.kinds:
            raise unknown_name("shock", self.shock, process.kinds)
        if not isinstance(self.size, numbers.Real) or not math.isfinite(self.size):
            raise InputError(f"size must be a finite number, not {self.size!r}")
        if self.shock in process.markov:
            _check_state(process, self.shock, self.size, "size")
        else:
            note_if_extreme(self.shock, self.size)

    def imposed(self, process: ShockProcess) -> tuple[dict[str, float], dict[str, float]]:
        """The shocks of period 0 that are not drawn, without the impulse and with it."""
        without: dict[str, float] = {}
        if self.shock in process.gaussian:
            without[self.shock] = 0.0
            if only_in := process.gaussian[self.shock].only_in:
                without[only_in[0]] = only_in[1]
        return without, without | {self.shock: self.size}


def _check_state(process: ShockProcess, name: str, state: float, what: str) -> None:
    states = process.markov[name].states
    if not isinstance(state, numbers.Real) or not is_state(state, states):
        shown = f"{state:g}" if isinstance(state, float) else repr(state)
        raise InputError(
            f"{what} must be a state of the Markov shock {name!r}, a whole number from 0 to "
            f"{states - 1}, not {shown}"
        )


def named_regimes(process: ShockProcess, regime: int | Mapping[str, int] | None) -> dict[str, int]:
    if regime is None:
        return {}
    if not process.markov:
        raise InputError("this economy has no Markov shock, so it has no regime to start from")
    if not isinstance(regime, Mapping):
        if len(process.markov) > 1:
            raise InputError(f"regime must name its Markov shock: {listed([*process.markov])}")
        regime = dict.fromkeys(process.markov, regime)
    for name, state in regime.items():
        if name not in process.markov:
            raise unknown_name("Markov shock", name, process.markov)
        _check_state(process, name, state, "regime")
    return {name: int(state) for name, state in regime.items()}


@torch.inference_mode()
def starting_states(
    model: Model,
    count: int,
    regimes: Mapping[str, int],
    generator: torch.Generator,
    report: Callable[[int], None],
    where: str | None = None,
) -> Point:
    """Up to `count` ergodic periods in these `regimes`, in which `where` holds."""
    share = math.prod(float(model.process.markov[n].ergodic[s]) for n, s in regimes.items())
    if share < _RAREST_REGIME:
        raise InputError(
            f"the economy is in that regime in {share:.2g} of periods, too few to start from; "
            "simulate a shock file that enters it instead"
        )
    looked = math.ceil(count / share**2)
    if where is not None:
        holds(model, where, model.rest(1))
        # A path moves on by several periods between two looks.
        looked = max(
            looked, min(int(count / _RAREST_REGIME), affordable_steps(model, _SECONDS) // 16)
        )
    found: list[Point] = []
    missing = count
    while missing:
        for batch in ergodic_states(model, looked, generator):
            fits = torch.ones(len(batch), dtype=torch.bool)
            for name, state in regimes.items():
                fits &= batch.regimes[name][:, state] > 0.5
            if where is not None:
                fits &= holds(model, where, batch)
            found.append(batch.selected(fits.nonzero()[:missing, 0]))
            missing -= len(found[-1])
            report(count - missing)
            if not missing:
                break
        if missing and where is not None:
            _note_rare(where, count - missing, looked)
            break
    return Point.joined(found)


def holds(model: Model, where: str, periods: Point) -> Tensor:
    """In which of the evaluated periods [batch] the condition is true."""
    result = evaluated(where, Variables(model).by_name(periods))
    if result.dtype != torch.bool:
        raise InputError(f'where must be a condition, such as "{where} > 0", not {where!r}')
    return result


def _note_rare(where: str, found: int, looked: int) -> None:
    seen = f"{where!r} holds in {found:,} of {looked:,} ergodic states"
    if found < 2:
        raise InputError(f"{seen}, too few to start from; loosen it, or give a start")
    notify(f"{seen}, so the responses start from only those")

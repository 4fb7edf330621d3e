"""Chooses from a variable's path whether its changes can be stated relative to its level."""

import weakref
from collections.abc import Mapping

import torch
from torch import Tensor

from seqspace.base.notices import Notice, listed
from seqspace.model.model import Model
from seqspace.study.effort import affordable_steps
from seqspace.study.scenarios import random_stream
from seqspace.study.variables import Variables

PERCENT, POINTS, OF_AVERAGE = "percent", "points", "percent of the average over ages"

# A path that comes within this share of its mean size of zero is near zero.
_NEAR_ZERO = 0.01
# An age that holds less than this share of the average over ages counts as holding nothing.
_NEGLIGIBLE = 1e-4
ROUNDING = 1e-13
_PERIODS, _FEWEST_PATHS, _MOST_PATHS = 100, 4, 64
# The chance of a jump to any regime, so that even a short sample sees the rare ones.
_MIXING = 0.02

# A report asks once for each of its shocks.
_CHOSEN: weakref.WeakKeyDictionary[Model, dict[str, str]] = weakref.WeakKeyDictionary()


class UnitNotice(Notice):
    """A response is not in the unit that the economy's `rates` would suggest."""


def clear_of_zero(rows: Tensor) -> Tensor:
    """Which columns of rows [observations, columns] keep one sign and never come near zero."""
    size = torch.linalg.vector_norm(rows, 1, dim=0) / len(rows)
    nearest = torch.maximum(rows.amin(0), -rows.amax(0))
    return (nearest > _NEAR_ZERO * size) & (size > ROUNDING)


def response_units(model: Model) -> dict[str, str]:
    """Each column's unit. It comes from one fixed sample, so all responses of a run share it."""
    model = model.source or model
    variables = Variables(model)
    if list(_CHOSEN.get(model, ())) != variables.names:
        _CHOSEN[model] = _units(variables, _sample(model, variables))
    return dict(_CHOSEN[model])


@torch.inference_mode()
def _sample(model: Model, variables: Variables) -> Tensor:
    """Rows [observations, columns] of random paths from the steady state."""
    paths = max(_FEWEST_PATHS, min(affordable_steps(model, 0.5) // _PERIODS, _MOST_PATHS))
    generator, today, periods = random_stream(0, "units"), model.rest(paths), []
    for _ in range(_PERIODS):
        noise = model.process.noise(paths, generator)
        today = model.step(today, model.process.realise(noise, today.regimes, mixing=_MIXING))
        periods.append(variables(today.values))
    rows = torch.cat(periods)
    finite = rows.isfinite().all(1)
    return rows[finite] if finite.any() else rows


def _units(variables: Variables, rows: Tensor) -> dict[str, str]:
    clear, size, units = clear_of_zero(rows), rows.abs().mean(0), []
    for span in variables.spans.values():
        held = size[span] >= _NEGLIGIBLE * size[span].mean()
        own = clear[span] & held
        if variables.is_rate[span].any() or not own.any() or 2 * own.sum() < held.sum():
            units += [POINTS] * len(own)
        else:
            units += [PERCENT if has_own else OF_AVERAGE for has_own in own.tolist()]
    return dict(zip(variables.names, units, strict=True))


def described(units: Mapping[str, str]) -> str:
    """The units in words, as in "percent for 'Y', 'C'; points (...) for 'r'"."""
    words = {POINTS: "points (100 times the change in level)"}
    groups = {unit: [n for n in units if units[n] == unit] for unit in (POINTS, OF_AVERAGE)}
    parts = [f"{words.get(u, u)} for {listed(names, 40)}" for u, names in groups.items() if names]
    if PERCENT in units.values():
        parts.append("percent for the rest" if parts else "percent")
    return "; ".join(parts)

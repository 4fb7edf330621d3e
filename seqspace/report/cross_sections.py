"""Figures by age or grid point: errors, policies and distributions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from matplotlib.axes import Axes as Panel
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from torch import Tensor

from seqspace.base.plots import (
    PALETTE,
    draw_profile,
    facets,
    labels_of,
    log_scale,
    name_panel,
    panel_grid,
    positions,
)
from seqspace.contract.pieces import Axes, Profile
from seqspace.report.evidence import Evidence
from seqspace.study.profiles import profiles_of

_SHOWN_MASS = 0.999
_BINS = 40
_BESIDE_PROFILES = 6


def errors(evidence: Evidence) -> Figure:
    slices: list[tuple[str, Tensor, Axes, str, bool]] = []
    for name, residual in evidence.errors(evidence.sample.states).items():
        value, axes = 100 * residual.value, residual.axes or {}
        if len(axes) == 1:
            rows = [value.mean(0), value.quantile(0.9, dim=0), value.amax(0)]
            over = {"across states": ["mean", "90th percentile", "largest"], **axes}
            slices.append((name, torch.stack(rows), over, "error, %", True))
        else:
            parts = facets(name, value.mean(0), axes)
            slices += [(*part, "mean error, %", not i) for i, part in enumerate(parts)]
    figure, panels = panel_grid(len(slices), height=3.0)
    for panel, (title, value, axes, unit, legend) in zip(panels, slices, strict=True):
        draw_profile(panel, title, value, axes, legend=legend, unit=unit)
        log_scale(panel, value.numpy(), decades=4)
        _spread_out(panel, _along(axes)[1])
    return figure


def policies(evidence: Evidence) -> Figure:
    sample, now = evidence.sample, evidence.sample.states.values
    profiles = profiles_of(evidence.model, now, distribution=False)
    masses = profiles_of(evidence.model, now, distribution=True)
    slices = []
    for name, profile in profiles.items():
        if profile.axes:
            shown = _occupied(profile, masses)
            parts = facets(name, shown.value[sample.typical], shown.axes)
            slices += [(*part, shown.value, not i) for i, part in enumerate(parts)]
    # Functions of a grid say more, and need the room.
    lines = evidence.slices[: _BESIDE_PROFILES if slices else None]
    figure, panels = panel_grid(max(len(slices) + len(lines), 1), height=2.9 if slices else 2.0)
    for panel, (title, value, axes, everywhere, legend) in zip(panels, slices, strict=False):
        draw_profile(panel, title, value, axes, legend=legend)
        if len(axes) == 1:
            low, high = np.quantile(everywhere.numpy(), [0.1, 0.9], axis=0)
            x = positions(panel, _along(axes)[1])
            panel.fill_between(x, low, high, color=PALETTE[0], alpha=0.2, linewidth=0)
    for panel, line in zip(panels[len(slices) :], lines, strict=False):
        panel.plot(line.index, line.to_numpy(), color=PALETTE[0], linewidth=1.5)
        name_panel(panel, str(line.name), str(line.index.name))
    return figure


def distributions(evidence: Evidence) -> Figure:
    sample = evidence.sample
    masses = profiles_of(evidence.model, sample.states.values, distribution=True)
    figure, panels = panel_grid(2 * len(masses), columns=2, height=2.9)
    for (name, profile), left, right in zip(masses.items(), panels[::2], panels[1::2], strict=True):
        mass, shown = profile.value[sample.typical], _occupied(profile, masses)
        along, points = _along(shown.axes)
        marginal = 100 * mass.reshape(-1, mass.shape[-1]).sum(0) / mass.sum()
        _draw_bars(left, marginal[: len(points)].numpy(), points)
        name_panel(left, name, along, "% of the mass")

        groups = dict(list(shown.axes.items())[:-1][:1])
        by_group = mass.reshape(len(mass) if groups else 1, -1, mass.shape[-1]).sum(1)
        below = (100 * by_group.cumsum(1) / by_group.sum(1, keepdim=True))[:, : len(points)]
        title = f"{name}, cumulative"
        draw_profile(right, title, below, {**groups, along: points}, unit="% at or below")
    return figure


def _along(axes: Axes) -> tuple[str, list[Any]]:
    return labels_of(axes).popitem()


def _is_grid(points: list[Any]) -> bool:
    numeric = not any(isinstance(point, str) for point in points)
    return numeric and len(points) > 12 and bool((np.diff(points) > 0).all())


def _occupied(profile: Profile, masses: Mapping[str, Profile]) -> Profile:
    """`profile` without the top of its grid, if a distribution on that grid leaves it empty."""
    along, points = _along(profile.axes)
    ends = []
    for mass in masses.values():
        if _is_grid(points) and _along(mass.axes) == (along, points):
            below: Tensor = mass.value.reshape(-1, len(points)).sum(0).cumsum(0)
            ends.append(int((below < _SHOWN_MASS * below[-1]).sum()) + 2)
    end = max(ends, default=len(points))
    return Profile(profile.value[..., :end], {**profile.axes, along: points[:end]})


def _draw_bars(panel: Panel, mass: np.ndarray, points: list[Any]) -> None:
    """Masses on an uneven grid would mislead, so they are gathered in bins of one width."""
    x = positions(panel, points)
    if _is_grid(points) and not np.allclose(np.diff(x), x[1] - x[0]):
        edges = np.linspace(x[0], x[-1], _BINS + 1)
        cell_edges = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
        mass = np.diff(np.interp(edges, cell_edges, np.concatenate([[0], mass.cumsum()])))
        x = (edges[1:] + edges[:-1]) / 2
    width = np.abs(np.diff(x)).min() if len(x) > 1 else 1
    panel.bar(x, mass, width=0.88 * width, color=PALETTE[0], alpha=0.85)


def _spread_out(panel: Panel, points: list[Any]) -> None:
    """A grid that is dense at its low end gets an axis that is logarithmic above that end."""
    if _is_grid(points) and points[0] >= 0 and points[len(points) // 2] < points[-1] / 5:
        panel.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(points[len(points) // 4])))
        panel.set_xlim(points[0], points[-1])
        panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))

"""Policies and distributions after a history of shocks, as labelled tables."""

import pandas as pd
import torch
from torch import Tensor

from seqspace.base.plots import labels_of
from seqspace.base.values import Values
from seqspace.contract.pieces import Axes, Profile
from seqspace.model.model import Model
from seqspace.study.scenarios import Shocks, calm_series, given_series
from seqspace.study.simulation import last_period
from seqspace.study.starts import Start, period_before


def numbered_axes(value: Tensor) -> Axes:
    """Axes for a value [batch, *cells] whose economy gave it none."""
    sizes = value.shape[1:]
    names = ["cell"] if len(sizes) == 1 else [f"axis {index + 1}" for index in range(len(sizes))]
    return {name: range(1, size + 1) for name, size in zip(names, sizes, strict=True)}


def profiles_of(model: Model, now: Values, *, distribution: bool) -> dict[str, Profile]:
    """The economy's policies or distributions, each [batch, *cells]. If it declares none, the
    network's heads or the state's histograms stand in."""
    economy = model.economy
    declared = {n: p for n, p in economy.profiles(now).items() if p.distribution == distribution}
    names = economy.histograms() if distribution else model.network.names
    return declared or {n: Profile(now[n], numbered_axes(now[n]), distribution) for n in names}


@torch.inference_mode()
def profile_tables(
    model: Model, shocks: Shocks | None, start: Start | None, *, distribution: bool
) -> dict[str, pd.DataFrame]:
    series = calm_series(model.process) if shocks is None else given_series(model, shocks)
    now = last_period(model, series, period_before(model, start)).values
    found = profiles_of(model, now, distribution=distribution)
    return {name: _table(name, profile) for name, profile in found.items()}


def _table(name: str, profile: Profile) -> pd.DataFrame:
    """Rows run along the last axis, and columns over the others."""
    values = profile.value[0].numpy()
    if not profile.axes:
        return pd.DataFrame({name: [values.item()]})
    *others, rows = (pd.Index(v, name=axis) for axis, v in labels_of(profile.axes).items())
    columns = pd.MultiIndex.from_product(others) if len(others) > 1 else [*others, [name]][0]
    return pd.DataFrame(values.reshape(-1, len(rows)).T, index=rows, columns=columns, copy=True)

"""Households' gain from a reform, in consumption equivalents.

A household's value is V = Vc + Vn: the expected discounted sums of the utility of consumption and
of hours. Both are found backwards along each path of the economy, and averaged over the paths. The
gain λ is the share by which consumption without the reform must rise, at every date and in every
state, to be worth V* with it:

    (1 + λ)^(1−γ) Vc + Vn = V*,    or with log utility    V + D log(1 + λ) = V*,

where D is the discounted sum of 1.
"""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from seqspace.base.console import progress_bar
from seqspace.base.errors import InputError, unknown_name
from seqspace.base.memory import require_memory
from seqspace.base.notices import notify
from seqspace.households.lives import Chances, Lives
from seqspace.model.model import Model
from seqspace.study.starts import Start, State, period_before
from seqspace.study.welfare import TAIL, mirrored_paths, pairs_for, periods_for

_FIFTHS, _KEPT_BYTES, _FEWEST_PAIRS = 5, 2**28, 2


@torch.inference_mode()
def equivalents(
    reform: Model, baseline: Model, *, start: Start | None, by: Sequence[str] | str | None,
    paths: int | None, seed: int, block: str | None, show: bool = False,
) -> pd.DataFrame:  # fmt: skip
    """For those alive in row 0, in percent. `start` is by default the baseline's steady state."""
    start = State(baseline, baseline.rest(1)) if start is None else start
    if not isinstance(start, State):
        # Stocks that are not given are the baseline's under both.
        start = State(baseline, period_before(baseline, start))
    models = (baseline, reform)
    lives = [Lives(model.economy, block) for model in models]
    keys = _keys(lives[0], by)
    befores = [period_before(model, start) for model in models]
    patience = _patience(models, lives)
    ages, mass = lives[0].people.ages, lives[0].mass(baseline.rest(1).values)[0]
    periods = ages if ages > 1 else max(periods_for(model, patience) for model in models)
    each = 16 * periods * mass.numel() * (3 + len(lives[0].grids))
    pairs = pairs_for(baseline, paths, periods)
    pairs = pairs if paths else max(min(pairs, _KEPT_BYTES // each), _FEWEST_PAIRS)
    require_memory(pairs * each, f"values along {2 * pairs:,} paths", "lower paths")
    steps = ages if ages > 1 else max(math.ceil(math.log(TAIL) / math.log(patience)), periods)

    values = []
    for title, model, own, before in zip(
        ("baseline", "reform"), models, lives, befores, strict=True
    ):
        with progress_bar(title, periods, show=show) as update:
            chances: list[Chances] = []
            for today in mirrored_paths(model, before, pairs, periods, seed, watch=True):
                if not chances and model is baseline:
                    mass = own.mass(today.values).mean(0)
                chances.append(own.chances(today.values))
                update(len(chances))
        # Beyond the last period, the later half of the path comes round again.
        early = periods // 2
        dates = [
            t if t < periods else early + (t - early) % (periods - early) for t in range(steps)
        ]
        value = chances[dates[-1]].flows
        for later, t in zip(dates[:0:-1], dates[-2::-1], strict=True):
            value = own.earlier(value, chances[t], chances[later])
        values.append(value.unflatten(0, (2, -1)).mean(0))
    (old, new), gamma = values, lives[0].gamma
    gain, by_pair = _gain(gamma, old.mean(0), new.mean(0)), _gain(gamma, old, new)
    if not gain.isfinite().all():
        notify("some gains are not finite: no rise in consumption would be worth the reform")
    return _table(lives[0], keys, mass, gain, by_pair)


def _patience(models: Sequence[Model], lives: Sequence[Lives]) -> float:
    """The largest discount factor at rest, once the preferences are known to be comparable."""
    old, new = lives
    if (old.gamma, old.frisch) != (new.gamma, new.frisch):
        raise InputError(
            "these solutions have other preferences; give both the same gamma and frisch"
        )
    first, second = (
        own.block._own(model.rest(1).values, "input ").beta
        for model, own in zip(models, lives, strict=True)
    )
    if not torch.allclose(first, second, rtol=1e-8, atol=0):
        notify(
            f"households' beta is {first.mean():.6g} without the reform and {second.mean():.6g} "
            "with it, so the gain also counts a change in their patience; hold beta fixed"
        )
    if old.own_step:
        notify(
            f"{type(old.block).__name__} has a step of its own; the gain takes its utility to be "
            "that of Households, and counts every later period that its rows lead to"
        )
    patience = float(first.max().maximum(second.max()))
    if old.people.ages == 1 and not patience < 1:
        raise InputError(
            f"with a beta of {patience:.6g}, households' value is not finite; lower it"
        )
    return patience


def _gain(gamma: float, old: Tensor, new: Tensor) -> Tensor:
    """In percent [..., rows, cells], from the sums [..., 3, rows, cells] of the flows."""
    utility, effort, length = old.unbind(-3)
    worth = new[..., :2, :, :].sum(-3) - effort
    if gamma == 1:
        return 100 * ((worth - utility) / length).expm1()
    return 100 * ((worth / utility) ** (1 / (1 - gamma)) - 1)


def _keys(lives: Lives, by: Sequence[str] | str | None) -> list[str] | None:
    known = [*lives.people.axes(), "wealth"]
    keys = [by] if isinstance(by, str) else by
    for key in keys or ():
        if key not in known:
            raise unknown_name("group", key, known)
    return None if keys is None else [*dict.fromkeys(keys)]


def _table(
    lives: Lives, keys: list[str] | None, mass: Tensor, gain: Tensor, by_pair: Tensor
) -> pd.DataFrame:
    """From the mass and the gain [rows, cells], and each pair of paths' gain."""
    axes = {name: list(labels) for name, labels in lives.people.axes().items()}
    figures = torch.cat([gain[None], (gain > 0)[None].to(gain), by_pair])
    if keys is None:
        axes |= {name: grid.tolist() for name, grid in lives.grids.items()}
        means, masses = figures.flatten(1), mass.flatten()
    else:
        shape = [len(labels) for labels in axes.values()]
        weights = _in_fifths(lives, mass, within_age="age" in keys)
        sums = torch.einsum(
            "krc,rcf->krf", torch.cat([torch.ones_like(gain)[None], figures]), weights
        )
        axes["wealth"] = [*range(1, _FIFTHS + 1)]
        places = [1 + list(axes).index(key) for key in keys]
        sums = sums.unflatten(1, shape).movedim(places, [*range(1, 1 + len(keys))])
        axes = {key: axes[key] for key in keys} or {"households": ["all"]}
        sums = sums.reshape(len(sums), math.prod(map(len, axes.values())), -1).sum(2)
        means, masses = sums[1:] / sums[0], sums[0]
    index = pd.MultiIndex.from_product([*axes.values()], names=[*axes])
    error = means[2:].std(0) / math.sqrt(len(by_pair))
    columns = {"gain": means[0], "standard_error": error, "share_gaining": means[1], "mass": masses}
    table = pd.DataFrame({name: np.asarray(value.cpu()) for name, value in columns.items()}, index)
    return table.set_axis(index.get_level_values(0)) if len(axes) == 1 else table


def _in_fifths(lives: Lives, mass: Tensor, *, within_age: bool) -> Tensor:
    """The mass [rows, cells, fifths] from the poorest fifth up. Those with the same wealth are
    split alike where it straddles two fifths."""
    wealth, level = torch.stack(lives.levels()).sum(0).unique(return_inverse=True)
    groups = lives.people.by_age(mass) if within_age else mass[None]
    at_level = groups.new_zeros(len(groups), len(wealth)).index_add(1, level, groups.sum(1))
    at_level = at_level / at_level.sum(1, keepdim=True)
    upper, edges = at_level.cumsum(1)[..., None], torch.linspace(0, 1, _FIFTHS + 1).to(mass)
    shares = edges.minimum(upper).maximum(upper - at_level[..., None]).diff()
    shares = shares / shares.sum(2, keepdim=True).clamp_min(1e-300)
    return (groups[..., None] * shares[:, None, level]).flatten(0, 1)

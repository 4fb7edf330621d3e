"""A panel of individual households, along one path of the economy."""

import numpy as np
import pandas as pd
import torch

from seqspace.base.memory import require_memory
from seqspace.base.values import Values
from seqspace.households.lives import Lives, People
from seqspace.model.model import Model
from seqspace.study.scenarios import Shocks, counted, random_stream, shape_of
from seqspace.study.simulation import one_path, periods_of
from seqspace.study.starts import Start, period_before
from seqspace.study.variables import distinct

_COLUMNS = 32


@torch.inference_mode()
def panel_table(
    model: Model, households: int, *, periods: int | None, shocks: Shocks | None,
    start: Start | None, seed: int, block: str | None,
) -> pd.DataFrame:  # fmt: skip
    """A row for each household in each period. The first are drawn from row 0's distribution."""
    lives, count = Lives(model.economy, block), counted("households", households)
    before = period_before(model, start)
    series = one_path(model, periods, shocks, seed, None if start is None else before.regimes)
    size = count * shape_of(series)[0]
    require_memory(8 * _COLUMNS * size, f"a panel of {size:,} rows", "lower households or periods")
    generator, rows = random_stream(seed, "households"), list[dict[str, np.ndarray]]()
    people, chosen = None, Values()
    watch = start is not None or shocks is not None
    for t, today in enumerate(periods_of(model, series, before, watch=watch)):
        if people is None:
            people = lives.drawn(today.values, count, generator)
        else:
            people = lives.later(today.values, people, chosen, generator)
        chosen = lives.chosen(today.values, people)
        rows.append(_columns(lives, t, people, chosen))
    table = pd.DataFrame({name: np.concatenate([row[name] for row in rows]) for name in rows[0]})
    table["income"] = np.array(lives.people.labels, object)[table["income"]]
    return table.sort_values(["household", "t"], ignore_index=True)


def _columns(lives: Lives, t: int, people: People, chosen: Values) -> dict[str, np.ndarray]:
    kinds = len(lives.people.labels)
    own = {"household": people.number, "t": torch.full_like(people.number, t)}
    own |= {"age": 1 + people.row // kinds} if lives.people.ages > 1 else {}
    own |= {"income": people.row % kinds, "e": lives.people.e[people.row, 0]}
    own |= {f"{n}_last": held for n, held in zip(lives.asset_names, people.assets, strict=True)}
    own |= dict(zip(distinct(chosen, own), chosen.values(), strict=True))
    return {name: value.cpu().numpy() for name, value in own.items()}

"""One path of a solved economy, as a table."""

import pandas as pd
import torch

from seqspace.model import Model
from seqspace.training.dataset import stream
from seqspace.values import Values


@torch.no_grad()
def simulate(
    model: Model, *, periods: int | None, seed: int, shocks: pd.DataFrame | None
) -> pd.DataFrame:
    process, generator = model.process, stream(seed, 0)
    today, rows = model.rest(1), []
    for t in range(len(shocks) if shocks is not None else periods or 0):
        if shocks is None:
            shock = model.draw(today, generator)
        else:
            shock = Values()
            for name in process.kinds:
                given = process.anchor.new_tensor([shocks[name].iloc[t] if name in shocks else 0])
                shock[name] = process.one_hot(name, given) if name in process.markov else given
        today = model.step(today, shock)
        row: dict[str, float] = {"t": t}
        row |= {n: int(v.argmax()) if n in process.markov else float(v) for n, v in shock.items()}
        for name, value in model.economy.variables(today.values).items():
            if value.dim() == 1:
                row[name] = float(value)
            else:
                row |= {f"{name}_{i}": x for i, x in enumerate(value[0].tolist(), 1)}
        rows.append(row)
    return pd.DataFrame(rows)

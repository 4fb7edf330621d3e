"""The economies that docs/households.md defines, and any economy's linear responses."""

import re
from pathlib import Path
from typing import Any

import pandas as pd
import torch

import seqspace
from seqspace.contract.evaluation import bound_heads, steady_period
from seqspace.linear.first_order import first_order

PAGE = Path(__file__).parents[1] / "docs" / "households.md"


def examples() -> list[str]:
    """The page's Python, block by block."""
    return re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.S)


def documented(name: str) -> Any:
    """A class that the page defines."""
    names: dict[str, Any] = {}
    exec(next(code for code in examples() if f"class {name}(" in code), names)
    return names[name]


def linear_responses(economy: seqspace.Economy, periods: int = 40) -> dict[str, pd.DataFrame]:
    """The aggregates' responses in levels to one standard deviation of each Gaussian shock."""
    linear = first_order(economy, bound_heads(economy))
    variables = economy.variables(steady_period(economy, 1))
    columns = [name for name, value in variables.items() for _ in range(value.numel())]
    states = [linear.impact]
    for _ in range(periods - 1):
        states.append(states[-1] @ linear.motion)
    paths = (torch.stack(states, 1) @ linear.loadings).numpy()
    return {
        shock: pd.DataFrame(path, columns=columns)
        for shock, path in zip(economy.shocks(), paths, strict=True)
    }

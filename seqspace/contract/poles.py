"""Finds out which side of each pole a computation is on."""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode


class _Divisors(TorchFunctionMode):
    def __init__(self) -> None:
        super().__init__()
        self.signs = [torch.zeros(0)]

    def __torch_function__(
        self, function: Any, types: Any, args: Sequence[Any] = (), kwargs: Any = None
    ) -> Any:
        name, divisor = getattr(function, "__name__", "").strip("_"), None
        if name in ("div", "truediv", "divide") and len(args) > 1:
            divisor = args[1]
        elif name in ("rdiv", "rtruediv", "reciprocal") or (
            name == "pow" and len(args) > 1 and torch.as_tensor(args[1]).lt(0).all()
        ):
            divisor = args[0]
        if isinstance(divisor, Tensor):
            self.signs.append(divisor.detach().sign().flatten().float())
        return function(*args, **(kwargs or {}))


def divisor_signs(compute: Callable[[], Any]) -> Tensor:
    """The signs [count] of all that `compute` divides by or raises to a negative power."""
    with _Divisors() as seen:
        compute()
    return torch.cat(seen.signs)

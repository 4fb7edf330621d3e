"""Hands tensors to loops that Numba compiles, where that is possible.

Each such loop has a twin in torch, which serves GPUs and gradients. Numba is imported with the
first loop, so an economy without a grid never pays for it.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

# Sums may be reordered, but infinities and NaNs keep their meaning.
_OPTIONS = {"error_model": "numpy", "nogil": True, "fastmath": {"reassoc", "contract", "nsz"}}
_TYPES = (torch.float64, torch.float32)


def kernel(loop: Callable[..., Any]) -> Callable[..., Any]:
    from numba import njit

    try:
        return njit(cache=True, **_OPTIONS)(loop)  # type: ignore[call-overload]
    except RuntimeError:  # No folder can be written to, so each process compiles for itself.
        return njit(**_OPTIONS)(loop)  # type: ignore[call-overload]


def suits(*tensors: Tensor) -> bool:
    """Whether these are plain numbers of one type on the CPU, with no gradient to carry."""
    dtype, tracking = tensors[0].dtype, torch.is_grad_enabled()
    return dtype in _TYPES and all(
        t.is_cpu and t.dtype == dtype and t.numel() > 0 and not (tracking and t.requires_grad)
        for t in tensors
    )


def compact(value: Tensor, own: int) -> Tensor:
    """`value` [..., *own dimensions] without the leading dimensions that only repeat it."""
    while value.dim() > own and (value.stride(0) == 0 or value.shape[0] == 1):
        value = value[0]
    return value


def array(value: Tensor) -> np.ndarray:
    return value.detach().contiguous().numpy()


def rows(value: Tensor, batch: Sequence[int], own: int) -> np.ndarray:
    """`value`, which broadcasts to [*batch, *own dimensions], as [count, *own dimensions].

    What only repeats is not copied, so entry i of the flat batch is at i % count.
    """
    shape = value.shape[value.dim() - own :]
    if value.shape != (*batch, *shape):
        value = value.expand(*batch, *shape)
    return array(value if value.is_contiguous() else compact(value, own)).reshape(-1, *shape)

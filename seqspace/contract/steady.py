"""A solved steady state, kept as buffers so that it moves with its economy."""

from collections.abc import Callable, Mapping
from typing import Any

import torch
from torch import Tensor, nn

from seqspace.base.errors import InputError
from seqspace.base.values import Values
from seqspace.contract.pieces import SteadyState

_GROUPS = ("state", "policy", "extra", "shock", "unknowns")


class Steady(nn.Module):
    """The tensors of a `SteadyState`, in float64 until the economy is cast."""

    def __init__(self, solved: SteadyState) -> None:
        super().__init__()
        if not isinstance(solved, SteadyState):
            raise InputError("steady_state() and guess() must return a seqspace.SteadyState")
        self.persistence = None if solved.persistence is None else float(solved.persistence)
        self._names = {group: list(getattr(solved, group)) for group in _GROUPS}
        for group in _GROUPS:
            for name, value in getattr(solved, group).items():
                tensor = _tensor(value)
                if group != "extra" and (tensor.is_complex() or not tensor.isfinite().all()):
                    raise InputError(
                        f"this calibration has no steady state: {name} is not a finite number; "
                        "move the calibration back towards its defaults"
                    )
                self.register_buffer(f"{group}:{name}", tensor, persistent=False)

    def _group(self, group: str) -> Values:
        return Values({name: getattr(self, f"{group}:{name}") for name in self._names[group]})

    @property
    def state(self) -> Values:
        return self._group("state")

    @property
    def policy(self) -> Values:
        return self._group("policy")

    @property
    def extra(self) -> Values:
        return self._group("extra")

    @property
    def shock(self) -> Values:
        return self._group("shock")

    @property
    def unknowns(self) -> Values:
        return self._group("unknowns")

    def _kept(self, name: str, derive: Callable[[], Tensor]) -> Tensor:
        """An extra that is derived on first use, and then saved with a run like the rest."""
        if name not in self._names["extra"]:
            self.register_buffer(f"extra:{name}", derive(), persistent=False)
            self._names["extra"].append(name)
        return self.extra[name]

    def to_dict(self) -> dict[str, Any]:
        """The arguments of the `SteadyState`, as tensors and primitives."""
        groups = {group: dict(self._group(group)) for group in _GROUPS}
        return groups | {"persistence": self.persistence}

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "Steady":
        return cls(SteadyState(**saved))


def _tensor(value: Tensor | float) -> Tensor:
    if isinstance(value, Tensor) and not value.is_floating_point():
        return value
    dtype = torch.complex128 if isinstance(value, complex) else torch.float64
    return torch.as_tensor(value, dtype=dtype).detach().clone()

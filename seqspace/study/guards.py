"""Says so when a simulation leans on an economy's guards."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch

from seqspace.base.notices import listed, notify
from seqspace.contract.economy import Economy
from seqspace.contract.evaluation import watching_guards


class GuardWatch:
    """Watch a few periods at a time, since an economy's log grows with every call."""

    def __init__(self, economy: Economy) -> None:
        self._economy = economy
        self._bound: set[str] = set()

    @contextmanager
    def watching(self) -> Iterator[None]:
        with watching_guards(self._economy) as log:
            yield
        self._bound |= {name for name, calls in log.items() if any(map(torch.any, calls))}

    def conclude(self, where: str) -> None:
        if self._bound:
            notify(
                f"the guard on {listed(sorted(self._bound))} binds {where}, so some numbers "
                "describe the guard and not the economy; use milder shocks or train for longer"
            )

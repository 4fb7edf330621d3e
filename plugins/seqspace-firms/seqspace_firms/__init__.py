"""The `firms` economy, as a seqspace plugin."""

from seqspace import Economy, hookimpl
from seqspace_firms.economy import Firms

__all__ = ["Firms"]


@hookimpl
def seqspace_economies() -> list[type[Economy]]:
    return [Firms]

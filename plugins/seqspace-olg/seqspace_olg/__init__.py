"""The `olg` economy, as a seqspace plugin."""

from seqspace import Economy, hookimpl
from seqspace_olg.economy import OverlappingGenerations

__all__ = ["OverlappingGenerations"]


@hookimpl
def seqspace_economies() -> list[type[Economy]]:
    return [OverlappingGenerations]

"""The `growth` economy, as a seqspace plugin."""

from seqspace import Economy, hookimpl
from seqspace_growth.economy import Growth

__all__ = ["Growth"]


@hookimpl
def seqspace_economies() -> list[type[Economy]]:
    return [Growth]

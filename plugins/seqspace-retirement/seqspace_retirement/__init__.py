"""The `retirement` economy, as a seqspace plugin."""

from seqspace import Economy, hookimpl
from seqspace_retirement.economy import Retirement

__all__ = ["Retirement"]


@hookimpl
def seqspace_economies() -> list[type[Economy]]:
    return [Retirement]

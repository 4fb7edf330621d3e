"""The `retirement` and `life-cycle` economies, as a seqspace plugin."""

from seqspace import Economy, hookimpl
from seqspace_retirement.economy import Retirement
from seqspace_retirement.pension import LifeCycle

__all__ = ["LifeCycle", "Retirement"]


@hookimpl
def seqspace_economies() -> list[type[Economy]]:
    return [Retirement, LifeCycle]

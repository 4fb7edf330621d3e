"""The `krusell-smith` and `den-haan` economies, as a seqspace plugin."""

from seqspace import Economy, hookimpl
from seqspace_krusell_smith.den_haan import DenHaan
from seqspace_krusell_smith.krusell_smith import KrusellSmith

__all__ = ["DenHaan", "KrusellSmith"]


@hookimpl
def seqspace_economies() -> list[type[Economy]]:
    return [KrusellSmith, DenHaan]

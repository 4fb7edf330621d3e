"""The `krusell-smith` and `den-haan` economies, as a seqspace plugin."""

from seqspace import Economy, hookimpl
from seqspace_krusell_smith import den_haan
from seqspace_krusell_smith.forms import RELEASED
from seqspace_krusell_smith.krusell_smith import KrusellSmith
from seqspace_krusell_smith.released.den_haan import DenHaan
from seqspace_krusell_smith.released.krusell_smith import KrusellSmith as _ReleasedKrusellSmith

__all__ = ["DenHaan", "KrusellSmith"]

RELEASED.update({KrusellSmith: _ReleasedKrusellSmith, den_haan.DenHaan: DenHaan})


@hookimpl
def seqspace_economies() -> list[type[Economy]]:
    return list(RELEASED)

"""The `krusell-smith` and `den-haan` economies, as a seqspace plugin."""

from seqspace import Economy, hookimpl
from seqspace_krusell_smith.den_haan import DenHaan as _DenHaanOnTheBlock
from seqspace_krusell_smith.forms import FORMS
from seqspace_krusell_smith.krusell_smith import KrusellSmith
from seqspace_krusell_smith.released.den_haan import DenHaan
from seqspace_krusell_smith.released.krusell_smith import KrusellSmith as _ReleasedKrusellSmith

__all__ = ["DenHaan", "KrusellSmith"]

FORMS.extend([(KrusellSmith, _ReleasedKrusellSmith), (_DenHaanOnTheBlock, DenHaan)])


@hookimpl
def seqspace_economies() -> list[type[Economy]]:
    return [KrusellSmith, _DenHaanOnTheBlock]

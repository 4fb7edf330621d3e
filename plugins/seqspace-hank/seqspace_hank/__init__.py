"""The `hank` and `two-asset` economies, as a seqspace plugin."""

from seqspace import Economy, hookimpl
from seqspace_hank.economy import Hank
from seqspace_hank.two_asset import TwoAsset

__all__ = ["Hank", "TwoAsset"]


@hookimpl
def seqspace_economies() -> list[type[Economy]]:
    return [Hank, TwoAsset]

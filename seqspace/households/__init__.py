"""The blocks that economies with a distribution of households are built from."""

from seqspace.households.one_asset import Households
from seqspace.households.settings import Ages, Grid, Income, TwoAssetGrid
from seqspace.households.two_assets import TwoAssetHouseholds

__all__ = ["Ages", "Grid", "Households", "Income", "TwoAssetGrid", "TwoAssetHouseholds"]

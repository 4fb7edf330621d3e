"""The heads that an economy can declare, and the layers that go with them."""

from seqspace.networks.clearing import clear_market
from seqspace.networks.heads import Head, Positive, Real, Share, nonnegative
from seqspace.networks.shapes import Concave, Consumption, Decreasing, Increasing
from seqspace.networks.spline import Spline

__all__ = [
    "Concave",
    "Consumption",
    "Decreasing",
    "Head",
    "Increasing",
    "Positive",
    "Real",
    "Share",
    "Spline",
    "clear_market",
    "nonnegative",
]

"""The heads that an economy can declare, and the layers that go with them."""

from seqspace.networks.heads import Head, Positive, Real, Share, nonnegative

__all__ = ["Head", "Positive", "Real", "Share", "nonnegative"]

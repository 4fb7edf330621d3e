"""Batched numerical tools for economies. None loops in Python over a batch or a grid."""

from seqspace.numerics.complementarity import fischer_burmeister

__all__ = ["fischer_burmeister"]

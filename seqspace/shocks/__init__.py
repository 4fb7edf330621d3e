"""Aggregate shocks: their kinds, their draws and their quadrature."""

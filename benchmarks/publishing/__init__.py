"""Turns the recorded rows into the published pages. It measures nothing."""

"""Interpolation: the visitor's own points and weights."""

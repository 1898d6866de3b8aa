"""Sweeps over settings, the error measures that compare them, and suggestions."""

"""Tune γ, N: the error over both, and the suggestion for a target."""

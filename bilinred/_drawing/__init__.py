"""Plots as plain data, and the one class that shows them."""

"""Plots as plain data, and their HoloViews form."""

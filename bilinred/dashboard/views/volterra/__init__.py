"""Volterra: the series term by term."""

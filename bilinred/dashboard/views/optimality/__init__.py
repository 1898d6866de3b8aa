"""Optimality: the residuals of the first-order conditions."""

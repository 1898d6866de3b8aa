"""Pencils, Schur forms, Sylvester solvers and subspaces."""

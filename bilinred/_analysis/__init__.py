"""What can be said of a system: stability, poles, Gramians, norms, Volterra series, optimality."""

"""Parameters: the error of a parametric model over its plane."""

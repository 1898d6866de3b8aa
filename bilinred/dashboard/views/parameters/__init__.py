"""Parameters: the error of a parametric model over its plane, or along its ranges."""

"""Live: the poles, the error and the responses of the chosen runs."""

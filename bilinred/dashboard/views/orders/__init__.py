"""Choose r: error, time and Hankel singular values against the order."""

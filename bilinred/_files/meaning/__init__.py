"""From variables to a model: which is which matrix, and what is left over."""

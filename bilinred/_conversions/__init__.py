"""From each kind of model to the one that the solvers know, and back for a reduced model."""

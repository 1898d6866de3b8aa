"""Linear systems that depend on parameters, reduced by way of a bilinear system."""

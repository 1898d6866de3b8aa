"""Field: the states behind the output, full beside reduced, as a film."""

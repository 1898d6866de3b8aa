"""From bytes to variables: one reader for each format, which knows nothing of models."""

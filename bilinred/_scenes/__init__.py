"""What each view shows for given choices, as plain data. Nothing here computes or loads Panel."""

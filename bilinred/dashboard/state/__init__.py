"""A visitor's choices, their limits and their address. Nothing here loads Panel."""

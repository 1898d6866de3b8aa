"""What only a page with a server of its own needs."""

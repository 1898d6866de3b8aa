"""The parts of the page. Each shows the session's state, and passes on what the visitor does."""

"""One visitor's state, and the component through which it reaches the browser."""

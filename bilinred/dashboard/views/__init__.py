"""One folder per view: its `tasks`, its `picture` and, if it has any, its `controls`."""

"""The dashboard's computations and the processes that run them. Nothing here loads Panel."""

"""The processes that compute for all visitors. Nothing here loads Panel."""

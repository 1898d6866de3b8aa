"""The methods, one module or folder each, with their table and their result."""

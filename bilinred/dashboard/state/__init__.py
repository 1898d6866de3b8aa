"""What a visitor can choose, its limits, and its address. Nothing here loads Panel."""

"""The pages on which a key comparison is run. Each is made by hand, and has one task."""

"""A result as tables: rounded for people, or flat and unrounded for programs."""

"""Text files: their encoding, and how their lines part into cells."""

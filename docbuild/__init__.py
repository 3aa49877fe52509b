"""What generates, checks and builds the manual in docs/."""

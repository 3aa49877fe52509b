"""Use cases for users: the directory, tokens and signing in."""

"""Telling people what concerns them: in a comparison's log, and by mail that holds no result."""

"""The hash that stands in the database for a secret or a request."""

import hashlib


def digest(secret: str) -> str:
    """A plain hash is enough for 256 random bits; only a password needs a slow one."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()

"""The registry's use cases, rules of access, SQL tables and queue."""

"""Use cases for the operator: monitoring and backups."""

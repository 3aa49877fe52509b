"""Linking a regional comparison to a CIPM one."""

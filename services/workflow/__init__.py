"""The rules of a key comparison, with no SQL and no I/O. Numbers are the CCPR's sections."""

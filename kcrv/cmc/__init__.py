"""What a CMC claims at a measurand, and whether a result supports that. The rules are our own."""

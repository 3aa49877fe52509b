"""The CCPR guidelines (2009): lamps and rounds, the cut-off, and what a pilot may disclose."""

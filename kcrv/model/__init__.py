"""What everything else speaks of: the comparison, the result, options, limits and errors."""

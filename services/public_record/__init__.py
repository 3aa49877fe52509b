"""What anybody may read: the final reports, their degrees of equivalence, and the institutes."""

"""Use cases for batches: submitting, following and fetching many evaluations at once."""

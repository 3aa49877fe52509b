"""Real servers, a deployed service and sample tables, for the tests and the benchmarks."""

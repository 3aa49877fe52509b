"""Sampling, whatever is sampled: streams, distributions, tails, intervals and chains."""

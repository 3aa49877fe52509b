"""What the sampled methods share: stated distributions, estimators and sampled intervals."""

"""The asv suite: `make benchmark`."""

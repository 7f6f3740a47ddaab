"""Benchmarks of mopf, and the peers that it is measured against."""

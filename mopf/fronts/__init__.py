"""Pareto fronts, and ways to choose one point."""

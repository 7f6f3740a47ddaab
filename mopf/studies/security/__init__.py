"""Dispatch that survives the loss of any one branch or generator."""

from mopf.studies.security.solving import repriced, solve_secure

__all__ = ["repriced", "solve_secure"]

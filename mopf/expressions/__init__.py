"""Indices and limits written as text, in Python, on the command line or in a study file."""

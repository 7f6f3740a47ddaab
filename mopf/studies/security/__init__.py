"""Dispatch that survives the loss of any one branch or generator.

If a round stalls, each modelled outage is tried alone, and then all together at the least violation
of their limits. Where they conflict and may be skipped, the rounds solve this elastic problem until
it is settled which to give up, and only then return to the objective. A huge model looks first
among the outages with the highest prices at the stall, and settles their conflicts once.

`max_iterations` limits each solve. A result's `iterations` adds up the optimisations and the
elastic problems, but not the screening. The logger `mopf` reports each round at level INFO. A solve
from a secure `start`, or the next solve of an `OPF`, begins with that result's modelled outages.
"""

from mopf.studies.security.solving import repriced, solve_secure

__all__ = ["repriced", "solve_secure"]

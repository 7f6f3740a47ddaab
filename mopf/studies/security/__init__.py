"""Dispatch that survives the loss of any one branch or generator."""

from mopf.studies.security.report import SecurityReport
from mopf.studies.security.request import Outage, Security
from mopf.studies.security.solving import repriced, solve_secure

__all__ = ["Outage", "Security", "SecurityReport", "repriced", "solve_secure"]

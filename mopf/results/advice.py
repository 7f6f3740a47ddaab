"""Which arguments of `Security` bear on outages that cannot be survived."""

from __future__ import annotations

from collections.abc import Iterable

from mopf.results.actions import Action
from mopf.results.outages import Security

SKIP = "Security(skip_unsurvivable=True)"
REDISPATCH = "Security(redispatch=...)"
VOLTAGE_BAND = "Security(voltage_band=...)"
OF_VOLTAGE = ("vm", "qg", "var", "capability", "dc_q")


def allowances(request: Security, actions: Iterable[Action]) -> str:
    """Redispatch moves active power, and the band reactive power. Lost load may need either."""
    kinds, named = {action.kind for action in actions}, []
    if request.redispatch < 1 and any(not kind.startswith(OF_VOLTAGE) for kind in kinds):
        named.append(f"{REDISPATCH} above {request.redispatch:g}")
    if request.voltage_band < 1 and any(kind.startswith((*OF_VOLTAGE, "load")) for kind in kinds):
        named.append(f"{VOLTAGE_BAND} above {request.voltage_band:g}")
    return f"{' or '.join(named)} may help" if named else ""

"""MATPOWER's `toggle_reserves` and `toggle_iflims`, which here set the `status` of a struct."""

from __future__ import annotations

from mopf.case.saving import TOGGLES
from mopf.formats.matlab.functions import Function
from mopf.formats.matlab.values import Budget, Unsupported, Value, known, matrix


def _toggle(name: str, field: str) -> Function:
    def toggle(_: Budget, mpc: Value, on_off: Value) -> Value:
        state = on_off.lower() if isinstance(on_off, str) else None
        if not isinstance(known(mpc), dict) or state not in ("on", "off"):
            raise Unsupported(f"{name} takes a case, and 'on' or 'off'")
        if isinstance(struct := known(mpc.get(field)), dict):
            return {**mpc, field: {**struct, "status": matrix(float(state == "on"))}}
        if state == "on":
            raise Unsupported(f"{name} needs the struct '{field}', and the case has none")
        return mpc

    return toggle


TOGGLE_FUNCTIONS = {name: _toggle(name, field) for field, (name, _) in TOGGLES.items()}

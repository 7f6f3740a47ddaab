"""`--scheduler`."""

from __future__ import annotations

from typing import Any

from mopf.errors import CaseError


def client_at(address: str) -> Any:
    """A Dask client, to be closed by the caller. Closing it leaves the cluster running."""
    try:
        from dask.distributed import Client
    except ImportError:
        raise CaseError('--scheduler needs Dask: pip install "mopf[dask]"') from None
    if not address.strip():
        raise CaseError("--scheduler needs an address, as in tcp://127.0.0.1:8786")
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CaseError(f"cannot reach a Dask scheduler at {address}: {error}") from None

from typing import Final

BUILDS: Final[tuple[str, ...]]

from typing import Final

HAS_AVX2: Final[bool]

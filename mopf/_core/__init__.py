"""The compiled interior-point solver. It knows arrays, and nothing of files, units or names.

On x86-64, the modules that iterate are compiled a second time into `avx2`, under the same names.
That folder is searched first if the processor can run them, unless MOPF_PORTABLE is 1.
"""

import os

from mopf._core.processor import HAS_AVX2

if HAS_AVX2 and os.environ.get("MOPF_PORTABLE") != "1":
    __path__.insert(0, os.path.join(__path__[0], "avx2"))

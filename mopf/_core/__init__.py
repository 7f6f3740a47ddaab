"""The compiled interior-point solver. It knows arrays, and nothing of files, units or names.

On x86-64, the modules that iterate are compiled again into `avx2` and `avx512`, under the same
names. Those folders are searched first if the processor can run them, unless MOPF_PORTABLE is 1.
"""

import os

from mopf._core.processor import BUILDS

if os.environ.get("MOPF_PORTABLE") != "1":
    __path__[:0] = [os.path.join(__path__[0], build) for build in BUILDS]

"""`python -m mopf`."""

import sys

from mopf.cli import main

sys.exit(main())

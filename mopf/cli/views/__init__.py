"""What each kind of answer looks like in a terminal. None grows with the size of the grid."""

from mopf.cli.views.case import contents, verdict
from mopf.cli.views.point import optimum, power_flow
from mopf.cli.views.schedule import schedule
from mopf.cli.views.series import front, sweep
from mopf.cli.views.steps import batch

__all__ = ["batch", "contents", "front", "optimum", "power_flow", "schedule", "sweep", "verdict"]

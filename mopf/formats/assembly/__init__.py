"""What the PWF, RAW and CDF readers share: records, and the grid that is assembled from them.

**Rows and names.** Buses keep the file's order, names, areas and zones. A star bus follows for each
three-winding transformer, numbered from the next power of ten plus 1. Generators keep the file's
order, and static compensators follow. PWF and CDF have one for each bus that regulates or
generates. A generator has its bus's name, with the machine's ID in RAW. A branch without a name is
`from-to circuit`.

**Limits that the file does not give.** Those that it gives are kept, 9999 included.

- Voltage: 0.9 to 1.1 pu, and 0.5 to 1.5 pu at a star bus.
- P at a reference bus: unlimited, since in an equivalent it stands for the rest of the grid.
- P at a voltage-controlled bus: 0 to the stored output, so no capacity is invented and a condenser
  stays one.
- P and Q at a load bus, and a negative P: fixed at the stored output.
- Q at a reference bus, also if both limits are 0: unlimited.

**Controls.** Locked equipment and banks on lines stay as they are. A bus whose banks have unequal
steps is continuous. The voltage bands and flow targets of local controllers are not used: an
optimisation chooses the settings, and a power flow keeps the stored ones.

**Approximations.**

- A generator that regulates a remote bus holds its own stored voltage.
- A static var compensator or STATCOM is a generator with P = 0 and constant Q limits, without a
  slope. Its bus holds voltage.
- A line shunt or magnetising admittance is part of the bus's shunt. It stays in an outage, and its
  G is not in `Loss()`.
- A series compensator is a branch at its stored reactance.
- A constant-current load is constant power, at the stored voltage.
- An impedance correction is the factor at the stored tap or shift.
- A rating of current is the same figure in MVA. `case.replace(flow_limit="current")` makes all
  ratings currents.
- A DC link is a `dcline` fixed at its schedule, with its losses. If line-commutated, its Q comes
  from the converters' angles and overlap. A VSC terminal holds voltage or power factor.
- A multi-terminal DC link is `dcline`s to the converter that holds the voltage, lossless unless the
  file is solved.

**Left out.** Whatever else could change the answer gives a warning, as do unknown sections and
records for a missing bus or circuit. Tolerances, interchange schedules, owners, reports, monitoring
lists, and the names of areas and zones are left out silently.
"""

from mopf.formats.assembly.elements import Bank, Branch, Bus, Generator, Link, Range, Terminal
from mopf.formats.assembly.grid import Grid
from mopf.formats.assembly.records import Columns, Layout, Record, first_lines, line_error

__all__ = [
    "Bank",
    "Branch",
    "Bus",
    "Columns",
    "Generator",
    "Grid",
    "Layout",
    "Link",
    "Range",
    "Record",
    "Terminal",
    "first_lines",
    "line_error",
]

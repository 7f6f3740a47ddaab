"""`Case`: a grid that has passed validation and cannot change."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mopf._typing import Floats, Ints
from mopf.case import coordinates, costs, edits, operating, saving, storage, storage_edits, toggles
from mopf.case.columns import COLUMNS
from mopf.case.data import NAME_LISTS, CaseData
from mopf.case.elements import Elements, Values, rows_of
from mopf.case.rows import Rows, base_case_rows, curve_rows
from mopf.case.validation import as_matrix, as_table, validate
from mopf.errors import CaseError

SHUNT_LOSS = "shunt_loss"


def _is_numeric(values: Any) -> bool:
    try:
        np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        return False
    return np.asarray(values).dtype.kind != "U"


@dataclass(frozen=True, eq=False, repr=False)
class Case(CaseData):
    """A grid, as MATPOWER's tables in MW, Mvar, per-unit voltage and degrees.

    The tables are read-only, and one that the source lacks has no rows. `replace` and the
    `with_...` methods give changed copies.

    `flow_limit` says what a rating limits: apparent power, current (in MVA at 1 pu) or active
    power. With `constant_power_factor`, a generator with Pmin < 0 = Pmax is a load whose Q follows
    its P, as in MATPOWER. `extras` holds the source's other fields, such as `A` and `reserves`.
    """

    def __post_init__(self) -> None:
        for table in COLUMNS:
            object.__setattr__(self, table, as_table(table, getattr(self, table)))
        for names in NAME_LISTS:
            object.__setattr__(self, names, tuple(map(str, getattr(self, names))))
        validate(self)
        object.__setattr__(self, "base_mva", float(self.base_mva))

    def __repr__(self) -> str:
        return (
            f"<Case {self.name}: {len(self.bus)} buses, {len(self.gen)} generators, "
            f"{len(self.branch)} branches>"
        )

    def _repr_html_(self) -> str:
        from mopf.tables.notebook import case_html

        return case_html(self)

    def _with_valid(self, **tables: Floats) -> Case:
        """`replace` without the checks, for changes that keep every element at its buses."""
        case = object.__new__(type(self))
        vars(case).update({name: vars(self)[name] for name in _KEPT if name in vars(self)})
        vars(case).update({name: as_table(name, rows) for name, rows in tables.items()})
        return case

    @cached_property
    def _operating_rows(self) -> dict[str, Rows]:
        return {**self._curve_rows, **base_case_rows(self)}

    @cached_property
    def _curve_rows(self) -> dict[str, Rows]:
        return curve_rows(self)

    @cached_property
    def _reserves(self) -> operating.Reserves | None:
        return operating.reserves(self)

    @cached_property
    def _interfaces(self) -> operating.Interfaces | None:
        return operating.interfaces(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a MATPOWER file, all or nothing: a MAT-file if `path` ends in .mat, else source.

        Source is version 2, in UTF-8. Every number loads back exactly. To run the file in MATPOWER:

        - MATLAB calls a `.m` file by its name, so it cannot run `peak-2030.m`. `save` warns and
          suggests a name. A `.mat` file may have any name.
        - MATPOWER has no bus 0. It is saved under the next free number, which the field `bus_zero`
          records, and mopf reads it back as 0.
        - MATPOWER takes the kind of flow limit from its option `opf.flow_lim`, not from the file.
        - A `.m` file ends with `toggle_reserves` or `toggle_iflims` for what is switched on, so
          `runopf` applies it. `runpf` fails while they are on: call the toggle with `'off'` first.
          After loading a `.mat` file, call the toggle with `'on'` yourself.
        - `A` is saved sparse and with both `l` and `u`, as MATPOWER requires.
        """
        saving.save(self, path)

    def with_costs(
        self,
        source: str | os.PathLike[str] | ArrayLike | None = None,
        *,
        linear: Values | None = None,
        quadratic: Values | None = None,
        constant: Values | None = None,
    ) -> Case:
        """A copy with costs from a CSV file, from `gencost` rows, or from coefficients.

        The cost in $/h is constant + linear P + quadratic P^2, with P in MW. A coefficient is one
        number for all generators, one for each, or a dict or Series for some.

        The columns of a CSV file:

        - `generator` (or `gen`), `name` or `bus`: the row from 1, the `gen_name`, or every
          generator at the bus. Without any, the file has one line for each generator, in order.
        - `quadratic`, `linear`, `constant` (or `c2`, `c1`, `c0`). An absent column is 0.
        - `mw` and `cost`: up to 1,000 points of a piecewise-linear cost, one on each line.

        A generator that is not listed keeps its cost. If the case has no costs, every generator in
        service with Pmin < Pmax must be listed. A blank cell or a misspelt header is refused.

        Units may stand in brackets, as in `linear [$/kWh]`, or in a row under the header. W, kW,
        GW, cents, k$ and M$ are converted, and any currency counts as $.

        Cells are separated by commas, semicolons, tabs or bars. Titles above the header, empty rows
        and `#` comments are passed over. The decimal mark comes from the file's numbers. If they
        leave it open, it is the comma with semicolons and the point otherwise, and `1.250` between
        semicolons is refused.
        """
        return costs.attach(self, source, quadratic=quadratic, linear=linear, constant=constant)

    def with_loads(
        self,
        scale: Values = 1.0,
        *,
        pd: Values | None = None,
        qd: Values | None = None,
    ) -> Case:
        """A copy with the loads set to `pd` MW and `qd` Mvar, then multiplied by `scale`.

        Each is one number for all buses, one for each, or a dict or Series for some.
        """
        return edits.change_loads(self, scale, pd, qd)

    def with_limits(self, **limits: Values) -> Case:
        """A copy with other limits: `vm_min`, `vm_max`, `pg_min`, `pg_max`, `qg_min`, `qg_max`,
        `rating`, `angle_min` or `angle_max`.

        Each is one number for all rows, one for each, or a dict or Series for some.
        """
        return edits.change_limits(self, limits)

    def with_outage(
        self,
        branches: Elements = (),
        generators: Elements = (),
        dclines: Elements = (),
    ) -> Case:
        """A copy with these elements out of service.

        Each is a row from 1, a name, end buses as in `[(6, 9)]`, or a key such as `("line", 4)`.
        """
        return edits.take_out(self, branches, generators, dclines)

    def with_controls(
        self,
        *,
        taps: edits.Ranges | None = None,
        shifts: edits.Ranges | None = None,
        shunts: edits.Ranges | None = None,
    ) -> Case:
        """A copy with more controls free, in pu, degrees and Mvar.

        A range is (min, max) or (min, max, step). One range is for every transformer, phase shifter
        or shunt of the case; a dict gives ranges by branch, or by bus.
        """
        return edits.free_controls(self, tap=taps, shift=shifts, shunt=shunts)

    def with_reserves(
        self,
        zones: ArrayLike | Iterable[Elements] | Mapping[Any, Elements] | None = None,
        requirement: Values | None = None,
        *,
        cost: Values | None = None,
        quantity: Values | None = None,
        on: bool = True,
        req: Values | None = None,
        qty: Values | None = None,
    ) -> Case:
        """A copy in which each zone holds its `requirement` of spinning reserve, in MW.

        `zones` is a matrix of 0 and 1 with a row for each zone, or a list or dict of lists of
        generators. `cost` in $/MWh and the largest `quantity` in MW are one number for all
        generators, one for each, or a dict or Series for some. What is left out comes from the
        case's `mpc.reserves`, or else is one zone of all generators, no cost and no limit.
        `req` and `qty` are MATPOWER's names for `requirement` and `quantity`.

        `requirement` is one number for every zone, one for each, or a dict by zone. Zones count
        from 1. `cost` and `quantity` may also have one value for each generator that is in a zone.
        A requirement is refused if it is above what the zone's generators in service can hold: for
        each, the least of its quantity, `RAMP_10` and Pmax - Pmin.

        `on=False` keeps the reserves, and does not model them. A file's reserves are on from the
        start if it calls `toggle_reserves`, or gives the struct a `status` of 1.
        """
        requirement = toggles.either("requirement", requirement, "req", req)
        quantity = toggles.either("quantity", quantity, "qty", qty)
        return toggles.set_reserves(self, zones, requirement, cost, quantity, on)

    def with_interfaces(
        self,
        interfaces: ArrayLike | Mapping[int, Elements] | None = None,
        *,
        limits: ArrayLike | Mapping[int, tuple[float | None, float | None]] | None = None,
        on: bool = True,
        map: ArrayLike | None = None,
        lims: ArrayLike | None = None,
    ) -> Case:
        """A copy with limits, in MW, on the summed flow of groups of branches.

        By the number of each interface, `interfaces` has its branches, with a negative row for one
        that counts from its to end, and `limits` has (low, high). Either may be MATPOWER's table,
        also under its name `map` or `lims`. What is left out comes from the case's `mpc.if`.

        End buses such as `(9, 6)` count the flow from bus 9. A limit of `None` is no limit. A dict
        of limits changes only what it names. `on` is as in `with_reserves`.
        """
        interfaces = toggles.either("interfaces", interfaces, "map", map)
        limits = toggles.either("limits", limits, "lims", lims)
        return toggles.set_interfaces(self, interfaces, limits, on)

    @cached_property
    def storage(self) -> Floats:
        """PowerModels' table of storage units, read-only, with the columns of `Storage`."""
        return storage.storage_table(self)

    def with_storage(self, units: Any = None, *, replace: bool = False, **columns: Any) -> Case:
        """A copy with storage units added, or with `replace`, in place of the case's own.

        `units` is PowerModels' table, a list of dicts or a DataFrame. Keys and keywords are the
        columns of `Storage` in lower case, `power` for both ratings in MW, and `efficiency` for
        each direction. A keyword is one value for all the new units, or one for each.

        A unit needs `bus`, `energy_rating` in MWh and a power. By default it is half full and
        lossless, with a converter rated for that power and no reactive power.

        - `energy`, `energy_rating`: MWh at the start, and at most.
        - `charge_rating`, `discharge_rating`: MW. One serves for both.
        - `charge_efficiency`, `discharge_efficiency`: above 0 and at most 1.
        - `thermal_rating`: the converter's MVA, by default the larger power rating.
        - `qmin`, `qmax`: Mvar drawn.
        - `r`, `x`, `p_loss`, `q_loss`: the converter's impedance in pu, and its standing loss in MW
          and Mvar. It makes up for `x` and `q_loss` itself.
        - `status`: 1 in service, 0 out.
        - `ps`, `qs`: MW and Mvar drawn, as last solved. They are not used.

        Ratings and Q limits may be infinite. Further columns in a file are kept and not used. The
        length of a step comes from the profiles, so a `time_elapsed` other than 1 gives a warning.
        """
        return storage_edits.set_storage(self, units, columns, replace)

    def with_ramps(
        self,
        per_hour: Values | None = None,
        *,
        share: Values | None = None,
        ramp_30: Values | None = None,
    ) -> Case:
        """A copy with ramp limits for `schedule`: in MW `per_hour`, as a `share` of Pmax for each
        hour, or as MATPOWER's `ramp_30` in MW per half hour. Infinity is no limit, and so is 0.

        Each is one number for all generators, one for each, or a dict or Series for some.

        For a generator whose Pmax is 0, `share` is of Pmin.
        """
        return storage_edits.set_ramps(self, per_hour=per_hour, share=share, ramp_30=ramp_30)

    def with_fixed(
        self,
        *,
        active_power: bool = False,
        voltages: bool = False,
        taps: bool = False,
        shifts: bool = False,
        shunts: bool = False,
    ) -> Case:
        """A copy with whole groups of controls held at the case's set points.

        With `active_power` held, each island's reference unit still takes up the losses.

        `active_power` holds each generator's `Pg` and each DC line's power. `voltages` holds each
        bus that a power flow regulates at its `Vg`. The others hold those controls at their
        settings.
        """
        return edits.hold(self, active_power, voltages, tap=taps, shift=shifts, shunt=shunts)

    @cached_property
    def coordinates(self) -> Floats:
        """x and y of each bus on a map, read-only, and NaN where the case has none.

        They come from a pandapower net, a RAW file's substations, or the field `mpc.bus_coords`,
        which has rows of bus number, x and y.
        """
        return coordinates.coordinates_of(self)

    def with_coordinates(self, places: ArrayLike | Mapping[Any, Any] | None) -> Case:
        """A copy with places on a map: (x, y), or (longitude, latitude), for each bus.

        A dict or a DataFrame changes those of some buses, and None removes all.
        """
        return coordinates.set_coordinates(self, places)

    @cached_property
    def _shunt_losses(self) -> Floats:
        """The MW and the Mvar, drawn at 1 pu by each bus's shunt, that are losses of branches.

        MATPOWER's branch has no conductance, so iron losses are part of the bus shunts. The field
        `shunt_loss` says which part, in rows of bus number, MW and Mvar.
        """
        table = as_matrix(SHUNT_LOSS, self.extras.get(SHUNT_LOSS, ()))
        if table.size and (table.shape[1] != 3 or not np.isfinite(table).all()):
            raise CaseError(f"each row of {SHUNT_LOSS} needs a bus, MW and Mvar", SHUNT_LOSS)
        table, losses = table.reshape(-1, 3), np.zeros((len(self.bus), 2))
        rows = self._find_buses(table[:, 0])
        np.add.at(losses, rows[rows >= 0], table[rows >= 0, 1:])
        return losses.T

    @cached_property
    def _optima(self) -> dict[str, dict[str, Floats]]:
        """The generator outputs that minimise an index, by its name, once a target has asked."""
        return {}

    def bus_rows(self, numbers: ArrayLike | Elements) -> Ints:
        """Where the buses with these numbers, names or keys stand in the arrays, counted from 0."""
        given: Any = numbers
        if not _is_numeric(given):
            rows = rows_of(self, "bus", given)
            is_one = isinstance(given, str) or len(given) > len(rows)  # a name or a key
            return rows.reshape(()) if is_one else rows
        rows = self._find_buses(given)
        if (rows < 0).any():
            raise CaseError(f"{self.name} has no bus {np.asarray(given)[rows < 0].flat[0]:.15g}")
        return rows


_KEPT = [
    *(field.name for field in dataclasses.fields(Case)),
    *("bus_numbers", "_sorted_buses", "_gen_bus", "_branch_ends", "_dcline_ends"),
]

"""What the library returns, where a signature does not show it: tables, keys and numbering."""

import numpy as np

import mopf
from mopf.tables import table_of

TABLES = ["buses", "generators", "branches", "dc_lines", "binding_limits", "index_limits"]
LIMITS = [f"{name}_{end}" for name in ("vm", "pg", "qg", "angle") for end in ("min", "max")]


def describe(files):
    case, indices = mopf.load_case(files / "grid.m"), [mopf.Cost(), mopf.Loss()]
    result, flow = mopf.solve(case, subject_to=[mopf.Loss() <= 20]), mopf.power_flow(case)
    secure = mopf.load_front(files / "secure").results[0]
    front = mopf.pareto(case, indices, points=3)
    return {
        "result": {name: _frame(result.to_pandas(name)) for name in TABLES},
        "power flow": {name: _frame(flow.to_pandas(name)) for name in TABLES[:4]},
        "outages": _frame(secure.to_pandas("outages")),
        "front": _frame(front.to_pandas()),
        "table_of": len(table_of(result, "buses")["vm"]),
        "history": dict.fromkeys(result.history, True),
        "to_ppc": dict.fromkeys(case.to_ppc(), True),
        "with_limits": {name: _changed_cells(case, name) for name in [*LIMITS, "rating"]},
        "rules": {
            rule: mopf.load_front(files / "plain").compromise_row(rule)
            for rule in ("utopia", "fuzzy", "knee")
        },
        "unsurvivable": _unsurvivable(),
    }


def _frame(frame):
    return {
        "index": frame.index.name,
        "first label": frame.index[:1].tolist(),
        "columns": dict.fromkeys(frame.columns, True),
        "units": dict(frame.attrs.get("units", {})),
    }


def _changed_cells(case, limit):
    changed = case.with_limits(**{limit: {2: 0.75 if limit.endswith("min") else 12.5}})
    return [
        f"{table}[{row}, {column}]"
        for table in ("bus", "gen", "branch")
        for row, column in np.argwhere(getattr(changed, table) != getattr(case, table))
    ]


def _unsurvivable():
    try:
        mopf.solve(mopf.load_case("ieee30"), security=mopf.Security([36], redispatch=0.1))
    except mopf.Infeasible as error:
        return [[outage.kind, outage.row] for outage in error.diagnosis.unsurvivable]

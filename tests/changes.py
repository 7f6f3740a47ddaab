"""Changed copies of a case, made on its tables."""

import numpy as np

from mopf.case.columns import Branch, Curve, Gen


def edited(case, table, rows, columns, values):
    changed = getattr(case, table).copy()
    changed[rows, columns] = values
    return case.replace(**{table: changed})


def with_rows(case, **tables):
    return case.replace(**{t: np.vstack([getattr(case, t), rows]) for t, rows in tables.items()})


def rebased(case, base):
    """The same grid, in per unit of another power."""
    branch = case.branch.copy()
    branch[:, [Branch.R, Branch.X]] *= base / case.base_mva
    branch[:, Branch.B] *= case.base_mva / base
    return case.replace(base_mva=base, branch=branch)


def split_generator(case, row, share):
    """A generator with a quadratic cost as two, of which the second goes last."""
    rows, both, shares = [*range(len(case.gen)), row], [row, -1], np.array([[share], [1 - share]])
    gen, gencost = case.gen[rows], case.gencost[rows]
    gen[np.ix_(both, [Gen.PMIN, Gen.PMAX, Gen.QMIN, Gen.QMAX])] *= shares
    gencost[both, Curve.DATA :] *= shares ** np.array([-1, 0, 1])
    return case.replace(gen=gen, gencost=gencost)

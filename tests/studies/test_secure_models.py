"""The models of many copies, and the checks of outages alone."""

import numpy as np
import pytest

import mopf
from benchmarks.peers.grids import pglib, with_free_taps
from mopf.case.network import Network
from mopf.model.ordering import Ordering
from mopf.model.statement import Statement
from mopf.opf import ladders
from mopf.opf.options import Options
from mopf.opf.smooth import SmoothOPF
from mopf.studies.security.contingencies import Contingencies
from mopf.studies.security.models import Models
from mopf.studies.security.status import ContingencyStatus


def models_of(case, threads=1):
    options = Options(threads=threads)
    opf = SmoothOPF(options).update(case, Statement({mopf.Cost(): 1.0}))
    contingencies = Contingencies(Network(case), mopf.Security("all", (), 0.1, 0.02), options)
    return Models(contingencies, opf.model), opf.solve(ladders.COMPLETE).state()


def ordering_of(models, copies):
    return models.strict(models.contingencies.outages[:copies]).model.workspace.layout.ordering


@pytest.mark.parametrize("name", ["118_ieee", "793_goc"])
def test_copies_meet_only_in_the_separator_and_fill_little_more_than_with_amd(name):
    """118_ieee has 35 units whose output is fixed."""
    ordering = ordering_of(models_of(pglib(name))[0], 40)
    neighbours = np.bincount(np.unique(np.sort(ordering.edges, axis=0), axis=1).ravel())
    assert ordering.shared
    assert (ordering.position[neighbours >= 40] >= ordering.nodes - ordering.shared).all()
    assert len(ordering.fill.row) < 1.25 * len(Ordering(ordering.nodes, ordering.edges).fill.row)


def test_shared_taps_leave_the_order_to_amd():
    ordering = ordering_of(models_of(with_free_taps(pglib("118_ieee")))[0], 10)
    assert len(ordering.fill.row) < 1.25 * len(Ordering(ordering.nodes, ordering.edges).fill.row)


def test_outages_alone_have_the_same_verdicts_on_threads():
    verdicts = []
    for threads in (1, 3):
        models, state = models_of(pglib("793_goc"), threads)
        status = ContingencyStatus(models, {}, None)
        outages = [one for one in models.contingencies.outages if one.row in (168, 212, 214, 222)]
        verdicts.append((status.survivors(outages, state), status.unsurvivable))
    assert verdicts[0] == verdicts[1] and all(verdicts[0])

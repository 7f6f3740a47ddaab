"""The layout, `plots.network` and the plot of prices."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import KDTree, procrustes

import mopf
from mopf import plots
from mopf.case.columns import Branch
from mopf.maps.layout import layout


def unknown(count):
    return np.full((count, 2), np.nan)


def lattice(rows, columns):
    nodes = np.arange(rows * columns).reshape(rows, columns)
    pairs = (nodes[:-1], nodes[1:]), (nodes[:, :-1], nodes[:, 1:])
    ends = np.hstack([[start.ravel(), end.ravel()] for start, end in pairs])
    return ends, np.indices(nodes.shape).reshape(2, -1).T.astype(float)


def least_gap(places):
    return KDTree(places).query(places, 2)[0][:, 1].min()


def drawn(point, *colour):
    ax = plots.network(point, *colour, ax=Figure().add_subplot())
    ax.figure.draw_without_rendering()
    return ax, {part.get_gid() or part.get_label(): part for part in (*ax.collections, *ax.lines)}


def scales(ax):
    return [bar.get_ylabel() for bar in ax.child_axes]


@pytest.mark.parametrize("shape", [(6, 9), (30, 50)])
def test_a_lattice_is_laid_out_as_one_and_always_alike(shape):
    ends, true = lattice(*shape)
    places = layout(ends, unknown(len(true)))
    assert procrustes(true, places)[2] < 0.01
    assert least_gap(places) > 0.5
    assert_array_equal(places, layout(ends, unknown(len(true))))


@pytest.mark.parametrize(
    ("count", "edges"),
    [
        (2, []),
        (3, [(0, 1), (1, 2), (1, 2), (2, 2)]),
        (600, [(k, k + 1) for k in range(599)]),
        (600, [(0, k) for k in range(1, 600)]),
        (9, [(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3), (6, 7)]),
    ],
    ids=["no edges", "parallel", "path", "star", "islands"],
)
@pytest.mark.parametrize("given", [0, 1])
def test_no_two_nodes_share_a_place(count, edges, given):
    known = unknown(count)
    known[:given] = 5
    places = layout(np.array(edges, np.intp).reshape(-1, 2).T, known)
    assert least_gap(places) > 1e-3
    assert_array_equal(places[:given], known[:given])


def test_missing_places_are_filled_in_among_their_neighbours():
    ends, true = lattice(7, 7)
    known = 1000 * true
    known[[8, 24, 25, 40]] = np.nan
    assert_allclose(layout(ends, known), 1000 * true, atol=100)


def test_buses_and_branches_show_their_values_at_the_given_places(ieee30):
    places = np.random.default_rng(0).random((30, 2)) + np.array([10, 59.5])
    result = mopf.solve(ieee30.with_coordinates(places))
    ax, parts = drawn(result, "lmp")
    assert_array_equal(parts["buses"].get_offsets(), places)
    assert_array_equal(parts["buses"].get_array(), result.lmp)
    shares = 100 * result.loading / ieee30.branch[:, Branch.RATE_A]
    assert_allclose(parts["branches"].get_array(), np.sort(shares))
    busiest = ieee30.bus_rows(ieee30.branch[shares.argmax(), :2])
    assert_array_equal(parts["branches"].get_segments()[-1], places[busiest])
    assert scales(ax) == [r"price [\$/MWh]", "loading [% of rating]"]
    assert ax.get_aspect() == pytest.approx(2, rel=0.01)  # at 60 degrees north


def test_binding_limits_are_marked(ieee30):
    result = mopf.solve(ieee30.with_limits(rating={1: 90}))
    _, parts = drawn(result)
    places = parts["buses"].get_offsets()
    assert_allclose(parts["link"].get_xydata(), [places[:2].mean(axis=0)])
    highest = result.multipliers.vm_max > 0
    assert_array_equal(parts["vm_max"].get_xydata(), places[highest])


def test_limits_that_bind_after_an_outage_are_marked(ieee30):
    secure = mopf.solve(ieee30, security=mopf.Security([2]))
    limits = [limit for own in secure.security.binding.values() for limit in own]
    branches = {limit.element for limit in limits if limit.kind.startswith("flow")}
    assert len(drawn(secure)[1]["link_outage"].get_xydata()) == len(branches) > 0


@pytest.mark.filterwarnings("ignore:.*islands with no load")
def test_an_outage_moves_no_bus_and_shows_what_it_cuts_off_and_overloads(ieee30):
    case = ieee30.with_loads({26: 0})
    flow = mopf.power_flow(case.with_outage(branches=[(25, 26), (1, 3)]))
    _, parts = drawn(flow)
    intact = drawn(mopf.power_flow(ieee30))[1]["buses"].get_offsets()
    assert_array_equal(parts["buses"].get_offsets(), np.delete(intact, 25, axis=0))
    assert_array_equal(parts["bus not energised (1)"].get_xydata(), intact[[25]])
    assert len(parts["out of service"].get_segments()) == 2
    overloaded = flow.loading > ieee30.branch[:, Branch.RATE_A]
    assert len(parts["link_beyond"].get_xydata()) == overloaded.sum() > 0


def test_without_ratings_the_colours_are_flows_and_prices_follow_the_objective(ieee30):
    ax, _ = drawn(mopf.solve(ieee30.with_limits(rating=0), mopf.Loss()), "lmp")
    assert scales(ax) == ["price [MW per MW]", "flow [MVA]"]


def test_a_step_of_a_schedule_has_a_map(day):
    assert_array_equal(drawn(day[12], "lmp")[1]["buses"].get_array(), day.lmp[12])


def test_a_faulty_field_of_coordinates_still_gives_a_map(ieee30):
    flow = mopf.power_flow(ieee30.replace(extras={"bus_coords": [[1, 2]]}))
    with pytest.warns(mopf.CaseWarning, match="bus_coords has 1 rows of 2"):
        assert least_gap(drawn(flow)[1]["buses"].get_offsets()) > 0.1


def test_what_cannot_be_drawn_is_refused(ieee30, result, front):
    flow = mopf.power_flow(ieee30)
    for call, message in (
        (lambda: plots.network(flow, colour="lmp"), "has no prices"),
        (lambda: plots.prices(flow), "has no prices"),
        (lambda: plots.network(result, colour="va"), 'colour is "vm" or "lmp"'),
        (lambda: plots.network(front), "not of a Front"),
    ):
        with pytest.raises(mopf.CaseError, match=message):
            call()


def test_the_prices_of_a_result(result):
    mean, dots = plots.prices(result, Figure().add_subplot()).lines
    assert_array_equal(dots.get_ydata(), result.lmp)
    assert mean.get_ydata()[0] == pytest.approx(result.lmp @ result.pd / result.pd.sum())

"""The block LDL' against dense algebra."""

from itertools import permutations, product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from scipy.sparse import bsr_matrix, diags

from mopf._core.block_ldl import BlockLDL
from mopf._core.factorisation import SINGULAR
from mopf._core.matrix import BlockMatrix
from mopf.model.ordering import Ordering


@pytest.fixture
def rng():
    return np.random.default_rng(4)


def joined_blocks(dense):
    return dense.reshape(len(dense) // 4, 4, -1, 4).any(axis=(1, 3))


def prepare(dense):
    """The factorisation of a matrix, and the order of its rows there."""
    ordering = Ordering(len(dense) // 4, np.array(np.nonzero(np.tril(joined_blocks(dense), -1))))
    order = (4 * np.argsort(ordering.position)[:, None] + np.arange(4)).ravel()
    factors = BlockLDL(BlockMatrix(ordering.pattern), ordering.fill)
    load(factors.matrix, dense[np.ix_(order, order)])
    return factors, order


def load(matrix, dense):
    pattern = matrix.pattern
    blocks = np.tril(dense).reshape(pattern.size, 4, -1, 4).transpose(0, 2, 3, 1)
    column = np.repeat(np.arange(pattern.size), np.diff(pattern.start))
    np.asarray(matrix.values)[:] = blocks[np.asarray(pattern.row), column].ravel()


def factor_and_solve(dense, right):
    factors, order = prepare(dense)
    negative, permuted, solution = factors.factor_matrix(), right[order], np.empty(len(right))
    factors.solve_in_place(permuted)
    solution[order] = permuted
    return negative, solution


def negative_eigenvalues(dense):
    return np.count_nonzero(np.linalg.eigvalsh(dense) < 0)


def with_eigenvalues(values, rng):
    basis = np.linalg.qr(rng.normal(size=(4, 4)))[0]
    return basis * values @ basis.T


def indefinite(nodes, density, rng):
    links = np.kron(np.tril(rng.random((nodes, nodes)) < density, -1), np.ones((4, 4)))
    links *= rng.normal(size=links.shape)
    own = [with_eigenvalues(rng.choice([-30, -20, 20, 30], 4), rng) for _ in range(nodes)]
    return block_diag(*own) + links + links.T


@pytest.mark.parametrize(("nodes", "density"), [(1, 0), (2, 1), (5, 0), (9, 1), (40, 0.08)])
def test_indefinite_matrices(rng, nodes, density):
    dense, right = indefinite(nodes, density, rng), rng.normal(size=4 * nodes)
    negative, solution = factor_and_solve(dense, right)
    assert negative == negative_eigenvalues(dense)
    assert_allclose(solution, np.linalg.solve(dense, right), rtol=0, atol=1e-13)


@pytest.mark.parametrize("sizes", [[5], [6], [13], [14], [27], [7, 8, 7, 8], [15, 2, 14, 5]])
def test_supernodes_of_every_width(rng, sizes):
    """Dense groups in a chain, as the steps of a schedule are, with odd and even columns."""
    group = np.repeat(np.arange(len(sizes)), 4 * np.array(sizes))
    dense = indefinite(sum(sizes), 1, rng) * (np.abs(group[:, None] - group) <= 1)
    own = np.kron(np.eye(sum(sizes)), np.ones((4, 4)))
    dense, right = dense * (1 + 2 * own), rng.normal(size=len(dense))
    negative, solution = factor_and_solve(dense, right)
    assert negative == negative_eigenvalues(dense)
    assert_allclose(solution, np.linalg.solve(dense, right), rtol=0, atol=1e-13)


def test_every_pattern_of_zeros_in_a_block(rng):
    lower, right = np.tril_indices(4), rng.normal(size=4)
    factors, _ = prepare(np.eye(4))
    for present in product([0, 1], repeat=10):
        dense = np.zeros((4, 4))
        dense[lower] = dense.T[lower] = rng.normal(size=10) * present
        if np.linalg.matrix_rank(dense) == 4:
            load(factors.matrix, dense)
            assert factors.factor_matrix() == negative_eigenvalues(dense), dense
            factors.solve_in_place(solution := right.copy())
            assert np.abs(dense @ solution - right).max() < 1e-12 * np.abs(solution).max(), dense


def test_rows_scaled_over_sixteen_decades(rng):
    for _ in range(10):
        dense, right = indefinite(12, 0.2, rng), rng.normal(size=48)
        scale = 10 ** rng.uniform(-8, 8, 48)
        negative, solution = factor_and_solve(dense * np.outer(scale, scale), scale * right)
        assert negative == negative_eigenvalues(dense)
        assert_allclose(scale * solution, np.linalg.solve(dense, right), rtol=0, atol=1e-9)


@pytest.mark.parametrize("least", [1e-6, -1e-6, 1e-11, -1e-11])
def test_a_nearly_singular_matrix_keeps_its_inertia_and_a_small_residual(rng, least):
    for nodes in (1, 1, 1, 3):
        dense, right = indefinite(nodes, 1, rng), rng.normal(size=4 * nodes)
        values, vectors = np.linalg.eigh(dense)
        values[0] = least
        dense = vectors * values @ vectors.T
        negative, solution = factor_and_solve(dense, right)
        assert negative == np.count_nonzero(values < 0)
        assert_allclose(dense @ solution, right, rtol=0, atol=1e-11 * np.abs(solution).max())


@pytest.mark.parametrize(
    "block",
    [
        np.zeros((4, 4)),
        np.ones((4, 4)),
        np.diag([1.0, -2, 4, 0]),
        block_diag([[0, 1], [1, 0]], [[1, 2], [2, 4]]),
        np.full((4, 4), np.nan),
    ],
    ids=["zero", "rank one", "an empty row", "a repeated row", "nan"],
)
def test_a_singular_block_is_reported(block):
    for order in permutations(range(4)):
        dense = block_diag(np.eye(4), block[np.ix_(order, order)])
        assert prepare(dense)[0].factor_matrix() == SINGULAR


def test_a_matrix_that_elimination_shows_to_be_singular_and_a_good_one_after_it():
    factors, _ = prepare(np.kron(np.ones((2, 2)), np.eye(4)))
    assert factors.factor_matrix() == SINGULAR
    load(factors.matrix, np.kron([[1, 2], [2, 1]], np.eye(4)))
    assert factors.factor_matrix() == 4
    factors.solve_in_place(solution := np.full(8, 3.0))
    assert_allclose(solution, 1)


def test_a_right_hand_side_of_the_wrong_length_is_refused():
    with pytest.raises(ValueError, match="wrong length"):
        prepare(np.eye(8))[0].solve_in_place(np.ones(4))


def copies_round_a_separator(rng, copies, length, shared):
    """Chains of nodes, each joined here and there to the last `shared` nodes."""
    chains = np.arange(copies * length).reshape(copies, length)
    along = np.array([chains[:, :-1].ravel(), chains[:, 1:].ravel()])
    across = np.array([chains.ravel(), chains.size + rng.integers(shared, size=chains.size)])
    nodes = chains.size + shared
    return Ordering(nodes, np.hstack([along, across]), last=np.arange(chains.size, nodes))


@pytest.mark.parametrize(
    ("copies", "length", "shared"),
    [(3, 2000, 12), (11, 500, 12), (150, 40, 12), (40, 1000, 12), (5, 300, 131), (60, 100, 40)],
)
def test_shares_below_a_separator_solve_the_system_alike_on_any_threads(
    rng, copies, length, shared
):
    ordering = copies_round_a_separator(rng, copies, length, shared)
    assert ordering.shared == shared
    solve_alike_on_any_threads(rng, ordering)


@pytest.mark.parametrize(("copies", "shared", "missing"), [(3, 128, 0), (9, 203, 0.2)])
def test_tiles_update_a_large_separator_alike_on_any_threads(rng, copies, shared, missing):
    """Each chain is joined to one node of the separator after another, but for some."""
    chains = np.arange(copies * shared).reshape(copies, shared)
    along = np.array([chains[:, :-1].ravel(), chains[:, 1:].ravel()])
    across = np.array([chains.ravel(), chains.size + chains.ravel() % shared])
    edges = np.hstack([along, across[:, rng.random(chains.size) >= missing]])
    order = np.arange(chains.size + shared)
    ordering = Ordering(len(order), edges, last=order[chains.size :], order=order)
    assert solve_alike_on_any_threads(rng, ordering).tiled.count > copies


def solve_alike_on_any_threads(rng, ordering):
    pattern, matrix = ordering.pattern, BlockMatrix(ordering.pattern)
    blocks = np.asarray(matrix.values).reshape(-1, 4, 4)
    blocks[:] = rng.normal(size=blocks.shape)
    on_diagonal = np.asarray(pattern.start)[:-1]
    blocks[on_diagonal] = np.diag([40.0, 40, -40, -40])
    blocks[on_diagonal[-ordering.shared :]] *= 1000
    upper = bsr_matrix((blocks, pattern.row, pattern.start)).tocsr()
    whole, right = upper + upper.T - diags(upper.diagonal()), rng.normal(size=4 * pattern.size)
    solutions = []
    for threads in (1, 2, 5):
        factors = BlockLDL(matrix, ordering.fill, ordering.shared)
        factors.threads = threads
        assert factors.factor_matrix() == 2 * pattern.size
        factors.solve_in_place(solution := right.copy())
        solutions.append(solution)
    assert_allclose(whole @ solutions[0], right, atol=1e-10)
    assert all(np.array_equal(solution, solutions[0]) for solution in solutions)
    blocks[:] = 0
    assert factors.factor_matrix() == SINGULAR
    return factors

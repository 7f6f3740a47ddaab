"""Sparse LDL' on 4x4 blocks, pivoting inside each diagonal block only.

With M_j' A_jj M_j = B_j for the diagonal block of column j (see pivots.pxd), the blocks below it
are stored as W_ij = A_ij M_j, and eliminating it takes W_ij inv(B_j) W_kj' from each A_ik.

Most columns are short, and right-looking: they update their ancestors at once, from a list of
addresses. The first update of a block reads it from the matrix, so it is never copied. Columns that
do not depend on each other, which levels.pyx brings together, find their pivots four at a time.

Long columns are left-looking: each ancestor fetches its updates. Where the factor is dense,
consecutive columns have the same rows, but for a few more at the end. Such a supernode updates a
later column at once, a few blocks at a time, which then stay in registers.

Copies of a network meet only in a separator, whose columns are the last. The subtrees below it are
dealt into a fixed number of shares, for threads to take. Each share sums its own Schur complement
on the separator, a subtree at a time while that is in the cache. The columns with most of a large
separator's rows are left to tiles.pyx. The separator is then factored a panel at a time, and
threads share the columns that each updates. No digit depends on the threads.
"""

cimport cython

from .blocks cimport clear_block, copy_block, less_outer, product, subtract_column, subtract_outer
from .factorisation cimport SINGULAR, Factorisation
from .four_sides cimport backward_four, forward_four
from .lanes cimport lanes, load, plus_product, prefetch_block, splat, store, subtract, sums
from .levels cimport SHORT_COLUMN
from .matrix cimport BlockMatrix, Pattern
from .panels cimport STRIP, WIDEST_PANEL, Panel, subtract_panel
from .pivoting cimport diagonalise
from .pivots cimport Pivots, change_basis, divide_block, solve_backward, solve_forward
from .schur cimport SchurShares
from .threads cimport Team, team_close, team_open, team_run
from .tiles cimport TiledUpdate
from .vectors cimport Vector, add_multiple, clear, intp

import numpy as np

from mopf._core.memory import aligned_zeros

cdef enum:
    WIDEST = 12  # columns of a supernode that are applied together; their multipliers stay in L1
    AHEAD = 16 * 64  # how many doubles ahead to prefetch: a large factor streams from memory
    BLOCKS_AHEAD = 32  # likewise, in a list of addresses
    SHARES = 8
    SMALLEST_SUBTREE = 64  # columns; smaller ones are taken together
    PANEL_ON_THREADS = 24  # rows

cdef double PANEL_DENSITY = 0.8  # a column joins a panel if it has this share of its rows


cdef struct Update:  # of one block by a short column
    const double* given
    double* target


@cython.final
cdef class BlockLDL(Factorisation):
    """`fill` is the pattern of L below the diagonal, and the last `shared` columns a separator."""

    cdef const intp[::1] start, row
    cdef intp[::1] row_start, row_block, row_column  # the blocks of long columns, by rows
    cdef intp[::1] origin_storage, update_storage, update_start
    cdef Update* updates
    # Where a block is after those updates: column j's diagonal at j + start[j], and then the rest.
    cdef const double** origin
    cdef intp[:, ::1] addresses  # for each share and row, its block in the column being built
    cdef intp[::1] width  # how many columns from each on are of its supernode
    cdef Vector blocks, diagonal_blocks, pivot_storage
    cdef unsigned char[::1] independent  # how many columns from each on, four at most
    cdef Pivots* pivots
    cdef intp size, separator  # the number of columns, and the first of the separator
    cdef intp[::1] subtree_start, share_start  # in columns, and in subtrees
    cdef intp[::1] separator_start  # a long column's first block in the rows of the separator
    cdef SchurShares schur
    cdef double[:, ::1] remainder  # what each share leaves in the separator's right-hand side
    cdef readonly TiledUpdate tiled
    cdef Team team
    cdef Panel[SHARES] panels
    cdef object panel_storage
    cdef intp[SHARES] negative
    cdef int parts  # into which the update by a panel of the separator is split
    cdef double* side

    def __init__(self, BlockMatrix matrix not None, Pattern fill not None, intp shared=0):
        super().__init__(matrix)
        self.start, self.row = fill.start, fill.row
        self.size, self.separator = fill.size, fill.size - shared
        self.addresses = np.empty((SHARES if shared else 1, fill.size), np.intp)
        self.blocks = aligned_zeros(16 * (fill.row.shape[0] + 1))
        self.pivot_storage = aligned_zeros(fill.size * sizeof(Pivots) // sizeof(double))
        self.pivots = <Pivots*>&self.pivot_storage[0]
        self.diagonal_blocks = aligned_zeros(16 * fill.size)
        self.group_columns()
        self.list_rows()
        self.find_supernodes()
        if shared:
            self.find_subtrees()
            self.deal_subtrees()
            self.tiled = TiledUpdate(fill, self.separator_start)
            self.tiled.blocks, self.tiled.pivots = &self.blocks[0], self.pivots
            self.schur = SchurShares(SHARES, self.find_envelope())
        self.find_origins()
        self.list_updates(fill)

    cdef inline bint is_short(self, intp j) noexcept nogil:
        return self.start[j + 1] - self.start[j] <= SHORT_COLUMN and j < self.separator

    cdef group_columns(self):
        """Consecutive columns are independent if none is the parent of another."""
        cdef intp j, parent, count = 0
        self.independent = np.empty(self.size, np.uint8)
        for j in range(self.size - 1, -1, -1):
            self.pivots[j].block = &self.diagonal_blocks[16 * j]
            parent = self.row[self.start[j]] if self.start[j] < self.start[j + 1] else self.size
            self.independent[j] = count = min(count + 1, parent - j, 4)

    cdef list_rows(self):
        cdef intp j, k, size = self.size
        cdef intp[::1] end = self.addresses[0]
        self.row_start = np.zeros(size + 1, np.intp)
        for j in range(size):
            if not self.is_short(j):
                for k in range(self.start[j], self.start[j + 1]):
                    self.row_start[self.row[k] + 1] += 1
        for j in range(size):
            end[j] = self.row_start[j]
            self.row_start[j + 1] += self.row_start[j]
        cdef intp[:, ::1] entries = np.empty((2, self.row_start[size]), np.intp)
        self.row_block, self.row_column = entries[0], entries[1]
        for j in range(size):
            if not self.is_short(j):
                for k in range(self.start[j], self.start[j + 1]):
                    self.row_block[end[self.row[k]]] = k
                    self.row_column[end[self.row[k]]] = j
                    end[self.row[k]] += 1

    cdef find_supernodes(self):
        cdef intp j, k, count, size = self.size
        self.width = np.empty(size, np.intp)
        self.width[:] = 1
        for j in range(size - 2, -1, -1):
            count = self.start[j + 1] - self.start[j] - 1
            if count <= SHORT_COLUMN or self.row[self.start[j]] != j + 1 or j + 1 == self.separator:
                continue
            k = self.start[j + 1] + count - 1  # the next column has all these rows, and maybe more
            if self.row[k] == self.row[self.start[j + 1] - 1]:
                self.width[j] = min(self.width[j + 1] + 1, <intp>WIDEST)

    cdef find_subtrees(self):
        """A subtree ends where no column so far has its parent between there and the separator."""
        cdef intp j, k, reach = 0, last = 0
        starts = [0]
        for j in range(self.separator):
            if self.start[j] < self.start[j + 1] and self.row[self.start[j]] < self.separator:
                reach = max(reach, self.row[self.start[j]])
            if j + 1 == self.separator or (reach <= j and j + 1 - last >= SMALLEST_SUBTREE):
                starts.append(last := j + 1)
        self.subtree_start = np.array(starts, np.intp)
        self.separator_start = np.empty(self.separator, np.intp)
        for j in range(self.separator):
            k = self.start[j + 1]
            while not self.is_short(j) and k > self.start[j] and self.row[k - 1] >= self.separator:
                k -= 1
            self.separator_start[j] = k

    cdef deal_subtrees(self):
        cdef intp share, shared = self.size - self.separator, size = 16 * WIDEST_PANEL * shared
        cdef intp[:, ::1] rows = np.empty((SHARES, shared), np.intp)
        cdef double[:, :, ::1] blocks = aligned_zeros(SHARES * 2 * size).reshape(SHARES, 2, size)
        self.share_start = np.arange(SHARES + 1) * (len(self.subtree_start) - 1) // SHARES
        self.remainder, self.panel_storage = np.zeros((SHARES, 4 * shared)), (rows, blocks)
        for share in range(SHARES):
            self.panels[share] = Panel(
                0, 0, &rows[share, 0], &blocks[share, 0, 0], &blocks[share, 1, 0]
            )

    cdef find_envelope(self):
        """For each row of the separator, the end of the shares' columns that begin there."""
        cdef intp j, k
        cdef intp[::1] end = np.arange(1, self.size - self.separator + 1, dtype=np.intp)
        for j in range(self.separator):
            k = self.start[j] if self.is_short(j) else self.separator_start[j]
            while k < self.start[j + 1] and self.row[k] < self.separator:
                k += 1
            if k < self.start[j + 1]:
                k = self.row[k] - self.separator
                end[k] = max(end[k], self.row[self.start[j + 1] - 1] + 1 - self.separator)
        return end.base

    cdef find_origins(self):
        """In the matrix; for fill, in the block of zeros that follows the factor."""
        cdef const intp[::1] start = self.matrix.pattern.start, row = self.matrix.pattern.row
        cdef const double* zeros = &self.blocks[16 * self.row.shape[0]]
        cdef const double* values = &self.matrix.values[0]
        cdef intp j, k, given
        cdef bint is_given
        self.origin_storage = np.zeros(self.size + self.row.shape[0] + BLOCKS_AHEAD, np.intp)
        self.origin = <const double**>&self.origin_storage[0]
        for j in range(self.size):
            self.origin[j + self.start[j]], given = values + 16 * start[j], start[j]
            for k in range(self.start[j], self.start[j + 1]):
                is_given = row[min(given + 1, start[j + 1] - 1)] == self.row[k]
                given += is_given
                self.origin[j + k + 1] = values + 16 * given if is_given else zeros

    cdef list_updates(self, Pattern fill):
        cdef intp j, a, b, length, share = 0, count = 0
        cdef Update* update
        self.update_start = np.empty(self.size, np.intp)
        for j in range(self.size):
            self.update_start[j], length = count, self.start[j + 1] - self.start[j]
            count += length * (length + 1) // 2 if self.is_short(j) else 0
        self.update_storage = np.zeros(2 * (count + BLOCKS_AHEAD), np.intp)
        self.updates = update = <Update*>&self.update_storage[0]
        for j in range(self.separator):
            while self.separator < self.size and j >= self.first_column(share + 1):
                share += 1
            if self.is_short(j):
                for a in range(self.start[j], self.start[j + 1]):
                    for b in range(a, self.start[j + 1]):
                        update[0] = self.next_update(fill, self.row[b], self.row[a], share)
                        update += 1

    cdef inline Update next_update(self, Pattern fill, intp i, intp j, intp share) noexcept:
        """Of block (i, j)."""
        cdef intp k, first = self.separator
        cdef double* target
        if j >= first:
            target = self.schur.block(share, i - first, j - first)
            return Update(target, target)
        if i == j:
            k, target = self.start[j] - 1, self.pivots[j].block
        else:
            k = fill.find(i, j)
            target = &self.blocks[16 * k]
        cdef Update update = Update(self.origin[j + k + 1], target)
        self.origin[j + k + 1] = target
        return update

    def factor_matrix(self):
        return self.factor()

    def solve_in_place(self, Vector b not None):
        if b.shape[0] != 4 * self.size:
            raise ValueError("the right-hand side has the wrong length")
        self.solve(b)

    cdef void start_threads(self) noexcept nogil:
        team_open(&self.team, self.threads if self.separator < self.size else 1)

    cdef void stop_threads(self) noexcept nogil:
        team_close(&self.team)

    cdef intp factor(self) noexcept nogil:
        if self.separator == self.size:
            return self.eliminate(0, self.size, self.targets(0))
        self.start_threads()
        cdef intp negative = self.factor_in_shares()
        self.stop_threads()
        return negative

    cdef intp factor_in_shares(self) noexcept nogil:
        team_run(&self.team, factor_share, <void*>self, SHARES)
        cdef intp share, negative = 0
        for share in range(SHARES):
            if self.negative[share] == SINGULAR:
                return SINGULAR
            negative += self.negative[share]
        if negative > self.most_negative:
            return negative
        self.schur.add_up()
        if self.tiled.count:
            team_run(&self.team, subtract_tiles, <void*>self, SHARES)
        cdef intp found = self.factor_separator()
        return SINGULAR if found == SINGULAR else negative + found

    cdef inline double** targets(self, intp share) noexcept nogil:
        return <double**>&self.addresses[share, 0]

    cdef intp factor_subtrees(self, intp share) noexcept nogil:
        cdef intp s, found, negative = 0
        cdef double** target = self.targets(share)
        self.schur.reset(share)
        for s in range(self.share_start[share], self.share_start[share + 1]):
            found = self.eliminate(self.subtree_start[s], self.subtree_start[s + 1], target)
            if found == SINGULAR:
                return SINGULAR
            negative += found
            self.update_separator(self.subtree_start[s], self.subtree_start[s + 1], share)
        return negative

    cdef intp eliminate(self, intp first, intp end, double** target) noexcept nogil:
        """Factor these columns, and return their negative eigenvalues."""
        cdef intp i, count, found, j = first, negative = 0
        cdef const double* diagonal[4]
        while j < end:
            count = min(<intp>self.independent[j], end - j)
            for i in range(count):
                diagonal[i] = self.origin[j + i + self.start[j + i]]
                if self.fetches(j + i):
                    diagonal[i] = self.fetch_updates(j + i, first, target)
            found = diagonalise(diagonal, &self.pivots[j], count)
            if found < 0:
                return SINGULAR
            for i in range(j, j + count):
                self.finish_column(i)
            j, negative = j + count, negative + found
        return negative

    cdef inline bint fetches(self, intp j) noexcept nogil:
        return self.row_start[j] < self.row_start[j + 1] or j >= self.separator

    cdef double* fetch_updates(self, intp j, intp first, double** target) noexcept nogil:
        """Gather column j, and apply the long columns. Return its diagonal block."""
        cdef intp k
        cdef double* diagonal = self.pivots[j].block
        copy_block(diagonal, self.origin[j + self.start[j]])
        for k in range(self.start[j], self.start[j + 1]):
            target[self.row[k]] = &self.blocks[16 * k]
            copy_block(&self.blocks[16 * k], self.origin[j + k + 1])
        k = self.row_start[j] if j < self.separator else self.add_schur(j, first, diagonal)
        self.apply_sources(j, k, self.row_start[j + 1], diagonal, target)
        return diagonal

    cdef inline void finish_column(self, intp j) noexcept nogil:
        cdef intp k
        cdef bint is_gathered = self.fetches(j)
        cdef const double* given
        prefetch_block(self.origin[j + self.start[j] + BLOCKS_AHEAD])
        prefetch_block(&self.pivots[j].own[0] + AHEAD)
        for k in range(self.start[j], self.start[j + 1]):
            prefetch_block(self.origin[j + k + 1 + BLOCKS_AHEAD])
            prefetch_block(&self.blocks[16 * k] + AHEAD)
            given = <const double*>&self.blocks[16 * k] if is_gathered else self.origin[j + k + 1]
            change_basis(&self.blocks[16 * k], given, &self.pivots[j])
        if self.is_short(j):
            self.update_ancestors(j)

    cdef inline void update_ancestors(self, intp j) noexcept nogil:
        cdef const Update* update = self.updates + self.update_start[j]
        cdef double[16] multiplier
        cdef intp a, b
        for a in range(self.start[j], self.start[j + 1]):
            divide_block(multiplier, &self.blocks[16 * a], &self.pivots[j])
            for b in range(a, self.start[j + 1]):
                prefetch_block(update[BLOCKS_AHEAD].given)
                prefetch_block(update[BLOCKS_AHEAD].target)
                less_outer(update.target, update.given, &self.blocks[16 * b], multiplier)
                update += 1

    cdef void update_separator(self, intp first, intp end, intp share) noexcept nogil:
        """From these columns, in panels. The rows of a column are among those of its parent."""
        cdef intp j, rows
        while end > first:
            j, rows = end - 1, self.separator_rows(end - 1)
            while (
                rows and j > max(first, end - WIDEST_PANEL)
                and self.separator_rows(j - 1) >= PANEL_DENSITY * rows
                and self.row[self.start[j - 1]] < end
            ):
                j -= 1
            if rows:
                self.fill_panel(&self.panels[share], j, end, rows)
                subtract_panel(
                    self.schur.values(share), &self.schur.origins[share, 0], &self.panels[share],
                    0, 1,
                )
            end = j

    cdef inline intp separator_rows(self, intp j) noexcept nogil:
        return self.start[j + 1] - self.separator_start[j]

    cdef void fill_panel(self, Panel* panel, intp first, intp end, intp rows) noexcept nogil:
        """With these columns, in the last so many rows of the last."""
        cdef const intp* row = &self.row[self.start[end] - rows]
        cdef intp i, j, k, place
        panel.rows, panel.width = rows, end - first
        for i in range(rows):
            panel.row[i] = row[i] - self.separator
        for j in range(first, end):
            k = self.start[j + 1] - 1
            for i in range(rows - 1, -1, -1):
                place = 16 * (i * panel.width + j - first)
                if k >= self.start[j] and self.row[k] == row[i]:
                    copy_block(panel.blocks + place, &self.blocks[16 * k])
                    k -= 1
                else:
                    clear_block(panel.blocks + place)
                divide_block(panel.multipliers + place, panel.blocks + place, &self.pivots[j])

    cdef void subtract_tiles(self, int share) noexcept nogil:
        self.tiled.subtract(self.schur, &self.panels[share], share, SHARES)

    cdef intp factor_separator(self) noexcept nogil:
        """A panel ends where a column's parent is not the next."""
        cdef intp end, found, rows, first = self.separator, negative = 0
        while first < self.size:
            end = first + 1
            while (
                end < first + WIDEST_PANEL and self.start[end - 1] < self.start[end]
                and self.row[self.start[end - 1]] == end
            ):
                end += 1
            found = self.eliminate(first, end, self.targets(0))
            if found == SINGULAR:
                return SINGULAR
            if rows := self.start[end] - self.start[end - 1]:
                self.fill_panel(&self.panels[0], first, end, rows)
                self.parts = 1 + self.team.helpers if rows >= PANEL_ON_THREADS else 1
                team_run(&self.team, subtract_part, <void*>self, self.parts)
            first, negative = end, negative + found
        return negative

    cdef void subtract_part(self, int part) noexcept nogil:
        cdef const intp* origins = &self.schur.origins[0, 0]
        subtract_panel(self.schur.values(0), origins, &self.panels[0], part, self.parts)

    cdef intp add_schur(self, intp j, intp first, double* diagonal) noexcept nogil:
        """Add to a column of the separator what those before `first` take from it. Return where
        the others begin in its row's list."""
        cdef const double* column = self.schur.block(0, j - self.separator, j - self.separator)
        cdef intp c, k
        for c in range(16):
            diagonal[c] += column[c]
        for k in range(self.start[j], self.start[j + 1]):
            for c in range(16):
                self.blocks[16 * k + c] += column[16 * (self.row[k] - j) + c]
        k = self.row_start[j + 1]
        while k > self.row_start[j] and self.row_column[k - 1] >= first:
            k -= 1
        return k

    cdef inline void apply_sources(
        self, intp j, intp k, intp end, double* diagonal, double** target
    ) noexcept nogil:
        """Update column j from the earlier ones that stand from k to `end` in its row's list."""
        cdef intp width, source
        while k < end:
            source = self.row_column[k]
            width = min(self.width[source], j - source)
            if width == 1:
                self.apply_column(source, self.row_block[k], diagonal, target)
            else:
                self.apply_supernode(source, &self.row_block[k], width, diagonal, target)
            k += width

    cdef inline void apply_column(
        self, intp source, intp top, double* diagonal, double** target
    ) noexcept nogil:
        """Update the column being built from an earlier one, which meets its row at block `top`."""
        cdef intp k
        cdef double[16] multiplier
        divide_block(multiplier, &self.blocks[16 * top], &self.pivots[source])
        subtract_outer(diagonal, &self.blocks[16 * top], multiplier)
        for k in range(top + 1, self.start[source + 1]):
            subtract_outer(target[self.row[k]], &self.blocks[16 * k], multiplier)

    cdef void apply_supernode(
        self, intp source, const intp* top, intp width, double* diagonal, double** target
    ) noexcept nogil:
        """`apply_column` for so many columns from `source` on."""
        cdef double[WIDEST][16] multiplier
        cdef const double* column[WIDEST]
        cdef const intp* row = &self.row[top[0]]
        cdef double* out[STRIP]
        cdef intp s, k, count, first = 1, rows = self.start[source + 1] - top[0]
        for s in range(width):
            column[s] = &self.blocks[16 * top[s]]
            divide_block(multiplier[s], column[s], &self.pivots[source + s])
            subtract_outer(diagonal, column[s], multiplier[s])
        while count := min(rows - first, <intp>STRIP):
            for k in range(count):
                out[k] = target[row[first + k]]
            subtract_column(out, count, column, 16 * first, 16, multiplier[0], width, 0)
            first += count
        for s in range(1, width):
            for k in range(top[s] + rows, self.start[source + s + 1]):
                subtract_outer(target[self.row[k]], &self.blocks[16 * k], multiplier[s])

    cdef void solve(self, Vector b) noexcept nogil:
        cdef intp j, first = 0
        self.side = &b[0]
        if self.separator < self.size:
            first = self.separator
            self.start_threads()
            team_run(&self.team, forward_share, <void*>self, SHARES)
            for j in range(SHARES):
                add_multiple(b[4 * first:], 1, self.remainder[j])
        for j in range(first, self.size):
            self.forward(j, &b[0], self.size, NULL)
        for j in range(self.size - 1, first - 1, -1):
            self.backward(j, &b[0])
        if self.separator < self.size:
            team_run(&self.team, backward_share, <void*>self, SHARES)
            self.stop_threads()

    cdef inline intp first_column(self, intp share) noexcept nogil:
        return self.subtree_start[self.share_start[share]]

    cdef void forward_subtrees(self, intp share) noexcept nogil:
        cdef intp j
        clear(self.remainder[share])
        for j in range(self.first_column(share), self.first_column(share + 1)):
            self.forward(j, self.side, self.separator, &self.remainder[share, 0])

    cdef void backward_subtrees(self, intp share) noexcept nogil:
        cdef intp j
        for j in range(self.first_column(share + 1) - 1, self.first_column(share) - 1, -1):
            self.backward(j, self.side)

    cdef inline void forward(self, intp j, double* b, intp apart, double* rest) noexcept nogil:
        """t = inv(B) M' b_j, kept in b_j, and b_i -= W_ij t. Rows from `apart` are in `rest`."""
        cdef double[4] t
        cdef double* target
        cdef intp i, k
        prefetch_block(&self.pivots[j].own[0] + AHEAD)
        solve_forward(b + 4 * j, &self.pivots[j])
        for i in range(4):
            t[i] = b[4 * j + i]
        for k in range(self.start[j], self.start[j + 1]):
            prefetch_block(&self.blocks[16 * k] + AHEAD)
            i = self.row[k]
            target = b + 4 * i if i < apart else rest + 4 * (i - apart)
            store(target, subtract(load(target), product(&self.blocks[16 * k], t)))

    cdef inline void backward(self, intp j, double* b) noexcept nogil:
        """x_j = M (t - inv(B) sum W_ij' x_i)."""
        prefetch_block(&self.pivots[j].own[0] - AHEAD)
        cdef lanes x, s0 = splat(0), s1 = s0, s2 = s0, s3 = s0
        cdef const double* w
        cdef intp k
        for k in range(self.start[j], self.start[j + 1]):
            w, x = &self.blocks[16 * k], load(b + 4 * self.row[k])
            prefetch_block(w - AHEAD)
            s0, s1 = plus_product(s0, load(w), x), plus_product(s1, load(w + 4), x)
            s2, s3 = plus_product(s2, load(w + 8), x), plus_product(s3, load(w + 12), x)
        solve_backward(b + 4 * j, sums(s0, s1, s2, s3), &self.pivots[j])

    cdef void solve_four(self, double* b) noexcept nogil:
        cdef intp j
        cdef const intp* row = &self.row[0] if self.row.shape[0] else NULL
        for j in range(self.size):
            forward_four(
                b, j, &self.pivots[j], &self.blocks[0], row, self.start[j], self.start[j + 1]
            )
        for j in range(self.size - 1, -1, -1):
            backward_four(
                b, j, &self.pivots[j], &self.blocks[0], row, self.start[j], self.start[j + 1]
            )


cdef void factor_share(void* factors, int share) noexcept nogil:
    (<BlockLDL>factors).negative[share] = (<BlockLDL>factors).factor_subtrees(share)


cdef void subtract_tiles(void* factors, int share) noexcept nogil:
    (<BlockLDL>factors).subtract_tiles(share)


cdef void subtract_part(void* factors, int part) noexcept nogil:
    (<BlockLDL>factors).subtract_part(part)


cdef void forward_share(void* factors, int share) noexcept nogil:
    (<BlockLDL>factors).forward_subtrees(share)


cdef void backward_share(void* factors, int share) noexcept nogil:
    (<BlockLDL>factors).backward_subtrees(share)

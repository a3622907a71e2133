"""Products with linked SNPs, each made from a neighbour's by adding only where the two differ.

Hard calls are x = c + a u, where u counts the rarer allele, but for gaps that share one value. A
block's SNPs are joined in the tree that has the fewest differences in u. A sequenced SNP then
differs from its parent in a few dozen samples, and u · s takes only that many additions.

The sums are those of `quantize.py`'s signed bytes s, and are exact. So its bound holds for them.
A block whose rows are not hard calls, or differ too much, is left to the products of bytes.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from cggm._util.arrays import Array, ceil_div
from cggm.solver.machinery import simd
from cggm.solver.machinery.byte_products import PANEL_WIDTH, STEP_SAMPLES
from cggm.solver.machinery.byte_sums import MOST_ROWS, ROWS_AT_ONCE, add_rows, count_bits
from cggm.solver.machinery.jit import inline_kernel, kernel
from cggm.solver.machinery.rows import extremes
from cggm.solver.machinery.simd import SIMD_WIDTH, lanes_exceeding, load, store
from cggm.solver.scans.quantize import BLOCK_ROWS, SignedPanels

MAX_SAMPLES = 4000  # beyond this, a panel's table no longer stays in cache
_SAMPLES_PER_ADDITION = 3  # products of bytes cover this many in the time of one addition
_ADDITIONS_PER_STEP = 8  # what a step costs besides
_TOLERANCE = 1e-5  # how far a call may be from its level, as a share of the row's range
_ROOT = BLOCK_ROWS  # a row of zeros, after the block's own
_SOURCE, _TARGET, _STOP = range(3)  # the columns of `steps`
_HAS_ONE, _HAS_TWO, _IS_GAP = range(3)  # a row's planes of bits, with a bit for each sample
_WORD_BITS = 64


class Links(NamedTuple):
    """How to make each block's products. A block with no steps is not linked.

    Step k sets its target row to its source row, plus its weight times the sum of some rows of a
    panel's table. Those are listed in `entries`, from the last step's stop to its own.
    """

    counts: Array  # of each block's steps
    steps: Array  # blocks × steps × 3
    weights: Array  # blocks × steps
    entries: Array  # blocks × entries
    scales: Array  # a, for each row

    @classmethod
    def empty(cls, rows: int, samples: int) -> "Links":
        """With room for as many additions as would still save time."""
        blocks, room = ceil_div(rows, BLOCK_ROWS), BLOCK_ROWS * samples // _SAMPLES_PER_ADDITION
        steps = room // _ADDITIONS_PER_STEP
        return cls(
            counts=np.zeros(blocks, np.int64),
            steps=np.zeros((blocks, steps, 3), np.int32),
            weights=np.zeros((blocks, steps), np.float32),
            entries=np.zeros((blocks, room), np.uint16),
            scales=np.zeros(rows, np.float32),
        )

    def trimmed(self) -> "Links":
        """A copy without the room that no block uses."""
        steps, linked = self.counts.max(), np.flatnonzero(self.counts)
        entries = self.steps[linked, self.counts[linked] - 1, _STOP].max(initial=0)
        return Links(
            counts=self.counts.copy(),
            steps=self.steps[:, :steps].copy(),
            weights=self.weights[:, :steps].copy(),
            entries=self.entries[:, :entries].copy(),
            scales=self.scales.copy(),
        )


def tables_of(panels: SignedPanels, samples: int) -> Array:
    """For each panel, a row of bytes for each sample; then those negated; and a row of zeros."""
    count = len(panels.codes)
    by_sample = panels.codes.reshape(count, -1, PANEL_WIDTH, STEP_SAMPLES).swapaxes(2, 3)
    tables = simd.zeros(count * (2 * samples + 1), PANEL_WIDTH, np.int8)
    tables = tables.reshape(count, -1, PANEL_WIDTH)
    tables[:, :samples] = by_sample.reshape(count, -1, PANEL_WIDTH)[:, :samples]
    np.negative(tables[:, :samples], out=tables[:, samples:-1])
    return tables


@inline_kernel
def linked_products(links: Links, top: int, rows: int, table: Array, out: Array) -> None:
    """As `byte_products`, for the block at `top`. `out` has one row more, which stays zero."""
    block, start = top // BLOCK_ROWS, np.int64(0)
    steps, weights, entries = links.steps[block], links.weights[block], links.entries[block]
    for k in range(links.counts[block]):
        stop = np.int64(steps[k, _STOP])
        add_rows(
            out, steps[k, _TARGET], steps[k, _SOURCE], weights[k], table, entries, (start, stop)
        )
        start = stop
    for r in range(rows):
        for t in range(0, PANEL_WIDTH, SIMD_WIDTH):
            store(out, r, t, load(out, r, t) * links.scales[top + r])


@kernel
def link(x: Array, start: int, stop: int, samples: int, links: Links, errors: Array) -> None:
    """Link these whole blocks of `x` where that pays. Each row's `errors` grow to allow for it."""
    words = (samples + _WORD_BITS - 1) // _WORD_BITS
    planes = np.zeros((3, words, BLOCK_ROWS + 1), np.uint64)
    gap_weights = np.zeros(BLOCK_ROWS, np.float32)
    order, parents, nearest, distances = np.zeros((4, BLOCK_ROWS + 1), np.int64)
    for top in range(start, stop, BLOCK_ROWS):
        rows, read = min(BLOCK_ROWS, stop - top), 0
        while read < rows and _read_calls(x, top, read, samples, planes, links, gap_weights):
            errors[top + read] += 4 * _TOLERANCE * abs(links.scales[top + read]) * np.sqrt(samples)
            read += 1
        if read == rows:
            _grow_tree(planes, rows, order, parents, nearest, distances)
            _write_steps(planes, rows, order, parents, gap_weights, samples, links, top)


@inline_kernel
def _read_calls(
    x: Array, top: int, r: int, samples: int, planes: Array, links: Links, gap_weights: Array
) -> bool:
    """Set a centred row's planes, scale and gaps' weight. False if it is not of hard calls."""
    low, high = extremes(x, top + r)
    common, span = (high, low - high) if high < -low else (low, high - low)
    slack, half = np.float32(_TOLERANCE * abs(span)), np.float32(abs(span) / 2)
    gap, has_middle = np.float32(0), False  # a gap's distance from the common call
    for word in range(planes.shape[1]):
        moved = middle = past_middle = far = 0
        first, last = word * _WORD_BITS, min((word + 1) * _WORD_BITS, samples)
        for t in range(first, last, SIMD_WIDTH):
            distance, shift = load(x, top + r, t) - common, t - first
            moved |= lanes_exceeding(distance, slack) << shift
            middle |= lanes_exceeding(distance, half - slack) << shift
            past_middle |= lanes_exceeding(distance, half + slack) << shift
            far |= lanes_exceeding(distance, 2 * half - slack) << shift
        real = -1 if last - first == _WORD_BITS else (1 << last - first) - 1
        gaps = (moved & ~middle | past_middle & ~far) & real
        has_middle |= middle & ~past_middle & real != 0
        planes[_HAS_ONE, word, r] = middle & real & ~gaps
        planes[_HAS_TWO, word, r], planes[_IS_GAP, word, r] = far & real, gaps
        while gaps:
            value = abs(x[top + r, first + trailing_zeros(gaps)] - common)
            gap, gaps = gap or value, gaps & gaps - 1
            if abs(value - gap) > slack:
                return False
    for word in range(0 if has_middle else planes.shape[1]):  # as in an inbred line
        planes[_HAS_TWO, word, r] = 0
    links.scales[top + r] = span / 2 if has_middle else span
    gap_weights[r] = gap / abs(links.scales[top + r]) if gap else 0
    return True


@inline_kernel
def _grow_tree(
    planes: Array, rows: int, order: Array, parents: Array, nearest: Array, distances: Array
) -> None:
    """Prim's algorithm, from the root. It sets each row's parent, and the `order` of joining."""
    latest, joined = _ROOT, 1 << 40
    for r in range(rows):
        nearest[r] = joined - 1
    for k in range(rows):
        for r in range(rows):
            distances[r] = 0
        for plane in (_HAS_ONE, _HAS_TWO):
            for word in range(planes.shape[1]):
                bits = planes[plane, word]
                own = bits[latest]
                for r in range(rows):
                    distances[r] += np.int64(count_bits(bits[r] ^ own))
        best = joined * BLOCK_ROWS  # holds both a distance and its row
        for r in range(rows):
            is_nearer = (distances[r] < nearest[r]) & (nearest[r] < joined)
            parents[r] = latest if is_nearer else parents[r]
            nearest[r] = distances[r] if is_nearer else nearest[r]
            best = min(best, nearest[r] * BLOCK_ROWS + r)
        order[k] = latest = best % BLOCK_ROWS
        nearest[latest] = joined


@inline_kernel
def _write_steps(
    planes: Array,
    rows: int,
    order: Array,
    parents: Array,
    gap_weights: Array,
    samples: int,
    links: Links,
    top: int,
) -> None:
    """First each row from its parent, and then the gaps, which no child may inherit."""
    block, steps, used = top // BLOCK_ROWS, 0, 0
    entries = links.entries[block]
    for k in range(2 * rows):
        of_gaps = k >= rows
        r = k - rows if of_gaps else order[k]
        if of_gaps and not gap_weights[r]:
            continue
        if used + 2 * samples + _ADDITIONS_PER_STEP * (steps + 1) > len(entries):
            return
        source, start = (r if of_gaps else parents[r]), used
        for plane in range(_IS_GAP if of_gaps else 0, _IS_GAP + of_gaps):
            for word in range(planes.shape[1]):
                own, other = (
                    planes[plane, word, r],
                    planes[plane, word, _ROOT if of_gaps else source],
                )
                used = _list_bits(own & ~other, word * _WORD_BITS, entries, used)
                used = _list_bits(other & ~own, samples + word * _WORD_BITS, entries, used)
        while used % ROWS_AT_ONCE:
            entries[used], used = 2 * samples, used + 1
        for first in range(start, max(used, start + 1), MOST_ROWS):
            step = links.steps[block, steps]
            step[_SOURCE], step[_TARGET], step[_STOP] = source, r, min(first + MOST_ROWS, used)
            links.weights[block, steps] = gap_weights[r] if of_gaps else 1
            source, steps = r, steps + 1
    links.counts[block] = steps


@inline_kernel
def _list_bits(bits: int, offset: int, entries: Array, used: int) -> int:
    """Append `offset` plus the place of each bit that is set. Returns how many are then used."""
    left = np.int64(bits)
    while left:
        entries[used] = offset + trailing_zeros(left)
        used, left = used + 1, left & left - 1
    return used

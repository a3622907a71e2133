"""Kernels on matrices whose rows are padded to whole vectors."""

from cggm._util.arrays import Array
from cggm.solver.machinery.jit import inline_kernel, kernel
from cggm.solver.machinery.simd import (
    SIMD_WIDTH,
    flush_to_zero,
    larger,
    largest,
    load,
    store,
    total,
    zero,
)

_CACHED_COLUMNS = 64 * SIMD_WIDTH  # this many columns of a small matrix stay in cache together


@inline_kernel
def dot(a: Array, i: int, b: Array, j: int) -> float:
    """a[i] · b[j], in the precision of `a`, which must be the wider."""
    even, odd, width = zero(a), zero(a), a.shape[1]
    for t in range(0, width - SIMD_WIDTH, 2 * SIMD_WIDTH):
        even = even + load(a, i, t) * load(b, j, t)
        odd = odd + load(a, i, t + SIMD_WIDTH) * load(b, j, t + SIMD_WIDTH)
    if width % (2 * SIMD_WIDTH):
        even = even + load(a, i, width - SIMD_WIDTH) * load(b, j, width - SIMD_WIDTH)
    return total(even + odd)


@inline_kernel
def add(a: Array, i: int, scale: float, b: Array, j: int) -> None:
    """a[i] += scale * b[j]"""
    for t in range(0, a.shape[1], SIMD_WIDTH):
        store(a, i, t, load(a, i, t) + load(b, j, t) * scale)


@inline_kernel
def extremes(a: Array, i: int) -> tuple[float, float]:
    """The least and the greatest of 0 and the values in a[i]."""
    below, above = zero(a), zero(a)
    for t in range(0, a.shape[1], SIMD_WIDTH):
        below, above = larger(below, zero(a) - load(a, i, t)), larger(above, load(a, i, t))
    return -largest(below), largest(above)


@kernel
def dots(a: Array, i: Array, b: Array, j: Array, out: Array) -> None:
    """out[k] = a[i[k]] · b[j[k]]"""
    for k in range(len(out)):
        out[k] = dot(a, i[k], b, j[k])


@kernel
def add_symmetric(out: Array, i: Array, j: Array, values: Array, b: Array) -> None:
    """out += Δ b, where the symmetric Δ holds `values` at (i, j) and (j, i)."""
    for k in range(len(values)):
        if values[k] != 0:
            add(out, i[k], values[k], b, j[k])
            if i[k] != j[k]:
                add(out, j[k], values[k], b, i[k])


@inline_kernel
def eliminate(
    x: Array, row: int, left: int, index: Array, weight: Array, start: int, stop: int, tiny: float
) -> None:
    """x[row, left:] -= Σ weight[k] * x[index[k], left:], over k from start to stop."""
    t, width = left, x.shape[1]
    while t + 4 * SIMD_WIDTH <= width:
        a, b = load(x, row, t), load(x, row, t + SIMD_WIDTH)
        c, d = load(x, row, t + 2 * SIMD_WIDTH), load(x, row, t + 3 * SIMD_WIDTH)
        for k in range(start, stop):
            other, w = index[k], weight[k]
            a = a - load(x, other, t) * w
            b = b - load(x, other, t + SIMD_WIDTH) * w
            c = c - load(x, other, t + 2 * SIMD_WIDTH) * w
            d = d - load(x, other, t + 3 * SIMD_WIDTH) * w
        store(x, row, t, flush_to_zero(a, tiny))
        store(x, row, t + SIMD_WIDTH, flush_to_zero(b, tiny))
        store(x, row, t + 2 * SIMD_WIDTH, flush_to_zero(c, tiny))
        store(x, row, t + 3 * SIMD_WIDTH, flush_to_zero(d, tiny))
        t += 4 * SIMD_WIDTH
    while t < width:
        a = load(x, row, t)
        for k in range(start, stop):
            a = a - load(x, index[k], t) * weight[k]
        store(x, row, t, flush_to_zero(a, tiny))
        t += SIMD_WIDTH


@inline_kernel
def copy(a: Array, i: int, b: Array, j: int) -> None:
    """a[i] = b[j]"""
    for t in range(0, a.shape[1], SIMD_WIDTH):
        store(a, i, t, load(b, j, t))


@inline_kernel
def whole_vectors(width: int) -> int:
    """`simd.padded`, for kernels."""
    return (width + SIMD_WIDTH - 1) // SIMD_WIDTH * SIMD_WIDTH


@inline_kernel
def lower_products(gram: Array, z: Array, first: int) -> None:
    """The lower triangle of ZZᵀ from row `first` on, and 0 above. BLAS would form it all."""
    for a in range(len(gram)):
        for b in range(a + 1):
            gram[a, b] = 0
    for left in range(0, z.shape[1], _CACHED_COLUMNS):
        right = min(left + _CACHED_COLUMNS, z.shape[1])
        for a in range(first, len(gram), 2):
            for c in range(0, min(a + 2, len(gram)), 4):
                _add_tile(gram, z, a, c, left, right)


@inline_kernel
def _add_tile(gram: Array, z: Array, a: int, c: int, left: int, right: int) -> None:
    """Add the products of two rows from `a` with four from `c`, within the lower triangle."""
    last = len(gram) - 1
    b, d, e, f = min(a + 1, last), min(c + 1, last), min(c + 2, last), min(c + 3, last)
    ac = ad = ae = af = bc = bd = be = bf = zero(z)
    for t in range(left, right, SIMD_WIDTH):
        za, zb = load(z, a, t), load(z, b, t)
        zc, zd, ze, zf = load(z, c, t), load(z, d, t), load(z, e, t), load(z, f, t)
        ac, ad, ae, af = ac + za * zc, ad + za * zd, ae + za * ze, af + za * zf
        bc, bd, be, bf = bc + zb * zc, bd + zb * zd, be + zb * ze, bf + zb * zf
    upper = total(ac), total(ad), total(ae), total(af)
    lower = total(bc), total(bd), total(be), total(bf)
    for k in range(4):
        if c + k <= a:
            gram[a, c + k] += upper[k]
        if a < b and c + k <= b:
            gram[b, c + k] += lower[k]

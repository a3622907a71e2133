"""Kernels on matrices whose rows are padded to whole vectors."""

from cggm.solver.machinery.jit import Array, kernel, leaf
from cggm.solver.machinery.lanes import LANES, flush, load, store, total, zero


@leaf
def dot(a: Array, i: int, b: Array, j: int) -> float:
    """a[i] · b[j], in the precision of `a`, which must be the wider."""
    even, odd, width = zero(a), zero(a), a.shape[1]
    for t in range(0, width - LANES, 2 * LANES):
        even = even + load(a, i, t) * load(b, j, t)
        odd = odd + load(a, i, t + LANES) * load(b, j, t + LANES)
    if width % (2 * LANES):
        even = even + load(a, i, width - LANES) * load(b, j, width - LANES)
    return total(even + odd)


@leaf
def add(a: Array, i: int, scale: float, b: Array, j: int) -> None:
    """a[i] += scale * b[j]"""
    for t in range(0, a.shape[1], LANES):
        store(a, i, t, load(a, i, t) + load(b, j, t) * scale)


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


@leaf
def eliminate(
    x: Array, row: int, left: int, index: Array, weight: Array, start: int, stop: int, tiny: float
) -> None:
    """x[row, left:] -= Σ weight[k] * x[index[k], left:], over k from start to stop."""
    t, width = left, x.shape[1]
    while t + 4 * LANES <= width:
        a, b = load(x, row, t), load(x, row, t + LANES)
        c, d = load(x, row, t + 2 * LANES), load(x, row, t + 3 * LANES)
        for k in range(start, stop):
            other, w = index[k], weight[k]
            a = a - load(x, other, t) * w
            b = b - load(x, other, t + LANES) * w
            c = c - load(x, other, t + 2 * LANES) * w
            d = d - load(x, other, t + 3 * LANES) * w
        store(x, row, t, flush(a, tiny))
        store(x, row, t + LANES, flush(b, tiny))
        store(x, row, t + 2 * LANES, flush(c, tiny))
        store(x, row, t + 3 * LANES, flush(d, tiny))
        t += 4 * LANES
    while t < width:
        a = load(x, row, t)
        for k in range(start, stop):
            a = a - load(x, index[k], t) * weight[k]
        store(x, row, t, flush(a, tiny))
        t += LANES

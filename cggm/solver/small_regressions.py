"""Many small least-squares regressions at once, each on some rows of one matrix."""

import numpy as np

from cggm._util.arrays import Array
from cggm.solver.machinery.jit import inline_kernel, kernel
from cggm.solver.machinery.rows import add, copy, lower_products

_RIDGE = 1e-5  # on the diagonal of a Gram matrix of unit vectors, so that collinear ones solve


@kernel
def residuals(variables: Array, responses: Array, regressors: Array, counts: Array) -> Array:
    """Regress the rows responses[k] on the rows regressors[k, :counts[k]], for every k.

    `variables` has padded rows of unit length. The result has a row for each response, in order.
    """
    each, room = responses.shape[1], responses.shape[1] + regressors.shape[1]
    out = np.empty((responses.size, variables.shape[1]), variables.dtype)
    z = np.empty((room, variables.shape[1]), variables.dtype)
    squares = np.empty(room * room, variables.dtype)
    for k in range(len(responses)):
        count, size = counts[k], counts[k] + each
        for a in range(size):
            copy(z, a, variables, regressors[k, a] if a < count else responses[k, a - count])
        gram = squares[: size * size].reshape(size, size)
        lower_products(gram, z, 0)
        _factor(gram, count)
        for c in range(each):
            coefficients = gram[count + c]
            _substitute_back(gram, coefficients, count)
            copy(out, k * each + c, z, count + c)
            for a in range(count):
                add(out, k * each + c, -coefficients[a], z, a)
    return out


@inline_kernel
def _factor(gram: Array, count: int) -> None:
    """Cholesky's factor L of the first `count` rows, in place. Each later row b becomes L⁻¹b."""
    for a in range(count):
        pivot_row = gram[a]
        left = pivot_row[a] + _RIDGE - _leading_dot(pivot_row, pivot_row, a)
        pivot_row[a] = np.sqrt(max(left, _RIDGE))
        inverse = 1 / pivot_row[a]
        for b in range(a + 1, len(gram)):
            gram[b, a] = (gram[b, a] - _leading_dot(gram[b], pivot_row, a)) * inverse


@inline_kernel
def _leading_dot(a: Array, b: Array, length: int) -> float:
    product = a.dtype.type(0)
    for t in range(length):
        product += a[t] * b[t]
    return product


@inline_kernel
def _substitute_back(factor: Array, x: Array, count: int) -> None:
    """x ← L⁻ᵀx"""
    for a in range(count - 1, -1, -1):
        x[a] /= factor[a, a]
        solved, row = x[a], factor[a]
        for b in range(a):
            x[b] -= solved * row[b]

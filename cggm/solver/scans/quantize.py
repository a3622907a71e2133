"""Rounding rows of floats to bytes, with a bound on what that does to their dot products.

A scan only asks which products x · r pass a threshold, so it can multiply bytes, and look again
exactly at the few that come near. Round the two sides as

    x = x̂ + e,  x̂ = c + a u,  for unsigned bytes u and a constant c;
    r = b s + f,              for signed bytes s that sum to zero.

Then x · r = x̂ · (b s) + x̂ · f + e · r. The first term is a b (u · s), since c · s = 0. So by
Cauchy–Schwarz,

    |x · r − a b (u · s)| ≤ ‖x̂‖ ‖f‖ + ‖e‖ ‖r‖.

The four norms are measured, not assumed, so the bound holds for any data. Hard calls have e = 0
but for their gaps. Each error is enlarged a little, to cover the rounding of floats in this sum.

With many samples, chance products are small beside ‖f‖, and too many would come near. Then f is
rounded to bytes in its turn, for a second product, and only its own error is left in the bound.
"""

from typing import NamedTuple

import numpy as np

from cggm._util.arrays import Array, ceil_div
from cggm.solver.machinery import simd
from cggm.solver.machinery.byte_products import PANEL_WIDTH, STEP_SAMPLES, TILE_ROWS, Instructions
from cggm.solver.machinery.jit import inline_kernel, kernel
from cggm.solver.machinery.rows import extremes

_LARGEST_SIGNED = 127
# The largest unsigned byte to use. Each is even, so that a heterozygous call is exact.
_VNNI_LEVELS = (254,)
_AVX2_LEVELS = (2, 16, 64, 128)  # the fewest that will do, since its 16-bit sums then last longer
# Rounding errors, in standard errors of a correlation.
_TARGET_X_ERROR_SE = 0.3  # x takes the fewest levels that bring its error within this
_MAX_R_ERROR_SE = 0.7  # r gets second bytes if most of its rows have a larger error
# Allowances for the rounding of floats in the bound.
_NORM_SLACK = 1e-2  # each norm and error is enlarged by this share of itself
_ERROR_SLACK = 1e-5  # each error is also enlarged by this share of its row's norm


# Both scans go in blocks of this many rows of x, and choose bytes or floats for each.
BLOCK_ROWS = 32 * TILE_ROWS
CACHED_ROWS = 8 * TILE_ROWS  # whose products with one panel stay in the nearest cache
# An exact look costs as much as many products. If more than this share of a block came near the
# threshold, as with very many samples, the next block is multiplied in floats.
MAX_NEAR_SHARE = 1 / 32


class UnsignedRows(NamedTuple):
    """The side x. Each array has an item for each row, with room for a whole last tile."""

    codes: Array  # u: rows × padded samples
    scales: Array  # a
    norms: Array  # ‖x̂‖
    errors: Array  # ‖e‖
    safe_steps: Array  # for which AVX2's 16-bit sums cannot overflow

    @classmethod
    def empty(cls, rows: int, samples: int) -> "UnsignedRows":
        rows += TILE_ROWS
        scales, norms, errors = np.zeros((3, rows), np.float32)
        codes = np.zeros((rows, simd.padded(samples)), np.uint8)
        return cls(codes, scales, norms, errors, safe_steps=np.full(rows, 2**15))

    def quantize(
        self,
        x: Array,
        part: slice,
        samples: int,
        instructions: Instructions,
        error_share: float | None = None,
    ) -> None:
        """Round these rows of `x`, whose padding is zero. ‖e‖ may be this share of ‖x̂‖."""
        if instructions == Instructions.NONE:
            return
        levels = np.array(_VNNI_LEVELS if instructions == Instructions.VNNI else _AVX2_LEVELS)
        # With Σs = 0, |u · s| is at most levels / 2 × 127 × samples, which must fit in 32 bits.
        fitting = 2 * (2**31 // (_LARGEST_SIGNED * samples + 1))
        share = error_share or _TARGET_X_ERROR_SE / samples**0.5
        choices = np.minimum(levels, fitting)
        _quantize_unsigned(x, part.start, part.stop, samples, choices, share, self)


class SignedPanels(NamedTuple):
    """The side r. `scales`, `norms` and `errors` have an item for each row, in whole panels."""

    codes: Array  # s: panels × steps × (PANEL_WIDTH × STEP_SAMPLES), as `byte_products` takes it
    scales: Array  # b
    norms: Array  # ‖r‖
    errors: Array  # ‖f‖

    @classmethod
    def of(cls, r: Array, samples: int, instructions: Instructions) -> "SignedPanels":
        """Round the rows of `r`, whose padding is zero."""
        panels, steps = ceil_div(len(r), PANEL_WIDTH), ceil_div(samples, STEP_SAMPLES)
        codes = simd.zeros(panels * steps, PANEL_WIDTH * STEP_SAMPLES, np.int8)
        codes = codes.reshape(panels, steps, PANEL_WIDTH * STEP_SAMPLES)
        norms, errors = np.zeros((2, panels * PANEL_WIDTH))
        rounded = cls(codes, scales=np.ones(panels * PANEL_WIDTH), norms=norms, errors=errors)
        if instructions != Instructions.NONE:
            row = np.zeros(steps * STEP_SAMPLES, np.int8)
            _quantize_signed(r, samples, rounded, row, row.view(np.int32), codes.view(np.int32))
        return rounded

    def refine(self, r: Array, samples: int, instructions: Instructions) -> "SignedPanels":
        """The second bytes of `r`, which have no rows if these will do alone.

        If they have, `errors` becomes what the two leave together.
        """
        too_coarse = self.errors * np.sqrt(samples) > _MAX_R_ERROR_SE * self.norms
        if too_coarse.sum() <= np.count_nonzero(self.norms) / 2:
            return SignedPanels.of(r[:0], samples, instructions)
        by_row = self.codes.reshape(len(self.codes), -1, PANEL_WIDTH, STEP_SAMPLES).swapaxes(1, 2)
        codes = by_row.reshape(len(self.scales), -1)[: len(r), :samples]
        remainder = r.copy()
        remainder[:, :samples] -= codes * self.scales[: len(r), None].astype(r.dtype)
        finer = SignedPanels.of(remainder, samples, instructions)
        self.errors[:] = finer.errors
        return finer


@kernel
def _quantize_unsigned(
    x: Array, start: int, stop: int, samples: int, choices: Array, share: float, out: UnsignedRows
) -> None:
    for i in range(start, stop):
        low, high = extremes(x, i)
        row, codes = x[i, :samples], out.codes[i]
        for levels in choices:
            scale = x.dtype.type(np.float32((high - low) / levels))
            inverse, half = x.dtype.type(1 / scale if scale > 0 else 0), x.dtype.type(0.5)
            squares = errors = x.dtype.type(0)
            for t in range(len(row)):
                code = min(np.int32((row[t] - low) * inverse + half), np.int32(levels))
                rounded = low + scale * x.dtype.type(code)
                codes[t] = code
                squares += rounded * rounded
                errors += (row[t] - rounded) * (row[t] - rounded)
            out.scales[i], out.safe_steps[i] = scale, 2**15 // (2 * levels * _LARGEST_SIGNED)
            out.norms[i], out.errors[i] = _enlarged(squares, errors)
            if errors <= share**2 * squares:
                break


@kernel
def _quantize_signed(
    r: Array, samples: int, out: SignedPanels, codes: Array, steps: Array, panels: Array
) -> None:
    """`codes` is room for one row. `steps` is that, and `panels` the result, in fours of bytes."""
    for j in range(len(r)):
        low, high = extremes(r, j)
        row, scale = r[j, :samples], r.dtype.type(max(high, -low) / _LARGEST_SIGNED or 1.0)
        inverse, total = r.dtype.type(1 / scale), 0
        for t in range(len(row)):
            codes[t] = np.int32(np.rint(row[t] * inverse))
            total += codes[t]
        _cancel_total(codes, row, inverse, total)
        squares = errors = r.dtype.type(0)
        for t in range(len(row)):
            error = row[t] - scale * r.dtype.type(codes[t])
            squares += row[t] * row[t]
            errors += error * error
        out.scales[j] = scale
        out.norms[j], out.errors[j] = _enlarged(squares, errors)
        for step in range(len(steps)):
            panels[j // PANEL_WIDTH, step, j % PANEL_WIDTH] = steps[step]


@inline_kernel
def _cancel_total(codes: Array, row: Array, inverse: float, total: int) -> None:
    """Make the codes sum to zero, by first moving those that were nearest to rounding that way."""
    direction, least_gain = (-1 if total > 0 else 1), 0.3
    while total:
        for t in range(len(row)):
            gain = direction * (row[t] * inverse - codes[t])
            # A NaN must pass too, or this would never end.
            if not gain < least_gain and direction * codes[t] < _LARGEST_SIGNED:
                codes[t] += direction
                total += direction
                if not total:
                    break
        least_gain -= 0.3 + abs(least_gain)


@inline_kernel
def _enlarged(squares: float, errors: float) -> tuple[float, float]:
    """A row's norm and that of its error, from their sums of squares."""
    norm = (1 + _NORM_SLACK) * np.sqrt(squares)
    return norm, (1 + _NORM_SLACK) * np.sqrt(errors) + _ERROR_SLACK * norm


@inline_kernel
def worst_rounding(x: UnsignedRows, start: int, stop: int) -> tuple[float, float]:
    """The largest ‖x̂‖ and the largest ‖e‖ among these rows."""
    norm = error = np.float32(0)
    for i in range(start, stop):
        norm, error = max(norm, x.norms[i]), max(error, x.errors[i])
    return float(norm), float(error)


@inline_kernel
def margin(x_norm: float, x_error: float, r: SignedPanels, j: int) -> float:
    """The most by which a product with row j, made from bytes, can be wrong."""
    return x_norm * r.errors[j] + x_error * r.norms[j]

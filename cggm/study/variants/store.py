"""Genotypes kept compact on disk, and adjusted a tile at a time as the solver asks for them."""

import os
import weakref
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cggm._util.arrays import Array
from cggm.readers.genotypes.codes import DOSAGE_UNIT
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import (
    project_out,
    projection,
    residualize,
    with_intercept,
)

_TILE_CELLS = 200_000
_MAPPED_BYTES, _SPAN_BYTES = 256_000_000, 8_000_000
_GAP_BYTES = 8192  # that are quicker to read through than to skip


class StoredCodes:
    """SNPs × samples in a file. A large one is not mapped, since its pages would stay resident."""

    def __init__(self, path: Path, samples: int, dosages: bool) -> None:
        self.samples, self._dtype = samples, np.dtype(np.uint16 if dosages else np.uint8)
        self._width = samples * self._dtype.itemsize
        self._mapped: Array | None = None
        if path.stat().st_size <= _MAPPED_BYTES:
            self._mapped = np.asarray(np.memmap(path, self._dtype, "r")).reshape(-1, samples)
        else:
            self._file = os.open(path, os.O_RDONLY)
            weakref.finalize(self, os.close, self._file)

    def take(self, rows: Array) -> Array:
        if self._mapped is not None:
            return self._mapped.take(rows, axis=0)
        codes = np.empty((len(rows), self.samples), self._dtype)
        if not len(rows):
            return codes
        order = np.argsort(rows, kind="stable")
        rising = rows[order].astype(np.int64)
        offsets = rising * self._width
        apart = (np.diff(offsets) > self._width + _GAP_BYTES) | (
            np.diff(offsets // _SPAN_BYTES) > 0
        )
        bounds = np.flatnonzero(np.concatenate([[True], apart, [True]]))
        runs = np.diff(bounds)
        # Lone rows are read together, to spare each the overhead of an array.
        alone = bounds[:-1][runs == 1]
        pieces = [os.pread(self._file, self._width, at) for at in offsets[alone].tolist()]
        codes[order[alone]] = self._as_rows(b"".join(pieces))
        for start, stop in zip(bounds[:-1][runs > 1], bounds[1:][runs > 1], strict=True):
            size = offsets[stop - 1] - offsets[start] + self._width
            span = self._as_rows(os.pread(self._file, size, offsets[start]))
            codes[order[start:stop]] = span.take(rising[start:stop] - rising[start], axis=0)
        return codes

    def _as_rows(self, data: bytes) -> Array:
        return np.frombuffer(data, self._dtype).reshape(-1, self.samples)


@dataclass
class GenotypeStore:
    codes: StoredCodes
    rows: Array  # where each of the study's SNPs is stored
    means: Array  # of the study's SNPs' observed copies

    @classmethod
    def open(cls, path: Path, n: int, dosages: bool, rows: Array, means: Array) -> "GenotypeStore":
        return cls(StoredCodes(path, n, dosages), rows, means)

    def centred(
        self, snps: Array | slice, samples: Array | None = None, dtype: Any = float
    ) -> Array:
        """Copies of the effect allele less their mean, SNPs × samples; 0 where missing.

        `samples` lists those to take, or is a matrix whose columns combine them.
        """
        if samples is not None and samples.ndim == 2:
            return (self.centred(snps, None, samples.dtype) @ samples).astype(dtype, copy=False)
        codes = self.codes.take(self.rows[snps])
        if samples is not None:
            codes = codes.take(samples, axis=1)
        copies = codes.astype(dtype)
        if codes.itemsize == 2:
            copies *= 1 / DOSAGE_UNIT
        copies -= self.means[snps, None].astype(dtype)
        copies *= codes != np.iinfo(codes.dtype).max
        return copies

    def calls(self, snps: Array) -> tuple[Array, Array]:
        """Copies of the effect allele, 0 where missing; and 1 where called. Both in float32."""
        codes = self.codes.take(self.rows[snps])
        called = (codes != np.iinfo(codes.dtype).max).astype(np.float32)
        return codes * called / np.float32(DOSAGE_UNIT if codes.itemsize == 2 else 1), called

    def unit_vectors(self, snps: Array, dtype: Any = float) -> Array:
        """Unit rows, whose products are the SNPs' correlations."""
        return to_unit_length(self.centred(snps, dtype=dtype))

    def tiles(self) -> list[slice]:
        step = max(128, _TILE_CELLS // self.codes.samples)
        return [slice(top, top + step) for top in range(0, len(self.rows), step)]

    def sd(
        self, basis: Array, samples: Array | None = None, run: Callable[..., Iterable[Array]] = map
    ) -> Array:
        """Each SNP's standard deviation without the basis. `run` may be a parallel map."""
        return np.concatenate(
            list(run(lambda s: residualize(self.centred(s, samples), basis), self.tiles()))
        )


class AdjustedGenotypes:
    """The solver's inputs. `samples` picks, shuffles or combines the samples before adjustment."""

    twins: Array | None = None  # merged in preparation

    def __init__(
        self,
        store: GenotypeStore,
        basis: Array,
        sd: Array,
        standardize: bool,
        samples: Array | None = None,
    ) -> None:
        self._store, self._samples = store, samples
        n = basis.shape[1]
        self._basis = with_intercept(basis)
        self.count = len(store.rows)
        divisor = np.where(sd > 0, sd if standardize else 1, np.inf)
        self._scale = 1 / (divisor * np.sqrt(n))
        self.largest_norm = 1.0 if standardize else float(sd.max())
        self._matrix = samples if samples is not None and samples.ndim == 2 else None
        # The matrix, and the three of its size that it was made from.
        self.held_bytes = (
            0 if self._matrix is None else 4 * self._matrix[:, 0].nbytes * len(self._matrix)
        )

    def fill(self, out: Array, columns: Array) -> None:
        x = self._store.centred(columns, self._samples, out.dtype)
        basis = self._basis.astype(out.dtype)
        x -= projection(x, basis) if len(basis) > 1 else x.mean(1, keepdims=True)
        np.multiply(x, self._scale[columns, None].astype(out.dtype), out=out[:, : x.shape[1]])

    def for_scan(self, residual: Array) -> tuple[Array, Callable[[Array, Array], None]]:
        """(XT)Rᵀ = X(RTᵀ)ᵀ: combining the residual's samples once spares doing so for each SNP."""
        if self._matrix is None:
            return residual, self.fill
        basis = self._basis.astype(residual.dtype)
        adjusted = project_out(residual, basis).astype(self._matrix.dtype)
        return (adjusted @ self._matrix.T).astype(residual.dtype), self._fill_as_stored

    def _fill_as_stored(self, out: Array, columns: Array) -> None:
        x = self._store.centred(columns, None, out.dtype)
        np.multiply(x, self._scale[columns, None].astype(out.dtype), out=out[:, : x.shape[1]])

"""The genotype store: compact genotypes on disk, decoded and adjusted a tile of SNPs at a time."""

import os
import weakref
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cggm._util.arrays import Array, slices
from cggm.readers.genotypes.codes import DOSAGE_UNIT, is_missing
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import projection, residualize, with_intercept

_TILE_CELLS = 200_000  # genotypes decoded at a time
_MIN_TILE_SNPS = 128
_MIN_LEFT = 1e-3  # of a sum of squares; a smaller remainder is not found by subtracting
_MAX_MAPPED_BYTES = 256_000_000  # a larger file is read as needed, not memory-mapped
_SPAN_BYTES = 8_000_000  # roughly the most that one read takes from a larger file
_MAX_GAP_BYTES = 8192  # a gap this small is quicker to read through than to skip


class StoredCodes:
    """A file of genotype codes, SNPs × samples: one byte for a hard call, or two for a dosage.

    A small file is memory-mapped. A large one is read as needed, since mapped pages stay resident.
    """

    def __init__(self, path: Path, samples: int, dosages: bool) -> None:
        self.samples, self._dtype = samples, np.dtype(np.uint16 if dosages else np.uint8)
        self._row_bytes = samples * self._dtype.itemsize
        self._mapped: Array | None = None
        if path.stat().st_size <= _MAX_MAPPED_BYTES:
            self._mapped = np.asarray(np.memmap(path, self._dtype, "r")).reshape(-1, samples)
        else:
            self._file = os.open(path, os.O_RDONLY)
            weakref.finalize(self, os.close, self._file)

    def of_samples(self, samples: Array) -> "StoredCodes":
        """The same file, as if it had only these samples."""
        return _SomeSamples(self, samples)

    def take(self, rows: Array) -> Array:
        """Return these rows (SNPs × samples), which may be in any order and may repeat."""
        if self._mapped is not None:
            return self._mapped.take(rows, axis=0)
        codes = np.empty((len(rows), self.samples), self._dtype)
        if not len(rows):
            return codes
        first, extent = int(rows.min()), int(np.ptp(rows) + 1) * self._row_bytes
        if extent <= min(_SPAN_BYTES, len(rows) * _MAX_GAP_BYTES):  # as in any scan
            span = self._as_rows(os.pread(self._file, extent, first * self._row_bytes))
            return span.take(rows - first, axis=0, out=codes, mode="clip")
        order = np.argsort(rows, kind="stable")
        ascending = rows[order].astype(np.int64)
        offsets = ascending * self._row_bytes
        # Rows that lie close together form a run, which is fetched by one read.
        after_gap = np.diff(offsets) > self._row_bytes + _MAX_GAP_BYTES
        starts_run = after_gap | (np.diff(offsets // _SPAN_BYTES) > 0)
        bounds = np.flatnonzero(np.concatenate([[True], starts_run, [True]]))
        run_lengths = np.diff(bounds)
        # Single rows are joined before conversion, to save making an array for each.
        single_rows = bounds[:-1][run_lengths == 1]
        pieces = [os.pread(self._file, self._row_bytes, at) for at in offsets[single_rows].tolist()]
        codes[order[single_rows]] = self._as_rows(b"".join(pieces))
        for start, stop in zip(
            bounds[:-1][run_lengths > 1], bounds[1:][run_lengths > 1], strict=True
        ):
            size = offsets[stop - 1] - offsets[start] + self._row_bytes
            span = self._as_rows(os.pread(self._file, size, offsets[start]))
            codes[order[start:stop]] = span.take(ascending[start:stop] - ascending[start], axis=0)
        return codes

    def _as_rows(self, data: bytes) -> Array:
        return np.frombuffer(data, self._dtype).reshape(-1, self.samples)


class _SomeSamples(StoredCodes):
    def __init__(self, whole: StoredCodes, samples: Array) -> None:
        self._whole, self._chosen, self.samples = whole, samples, len(samples)

    def take(self, rows: Array) -> Array:
        return self._whole.take(rows).take(self._chosen, axis=1)


@dataclass
class GenotypeStore:
    """The genotypes of a study's SNPs, which its methods index in genome order."""

    codes: StoredCodes
    rows: Array  # each SNP's row in `codes`
    means: Array  # each SNP's mean allele count, among the samples in which it is called

    @classmethod
    def open(cls, path: Path, n: int, dosages: bool, rows: Array, means: Array) -> "GenotypeStore":
        return cls(StoredCodes(path, n, dosages), rows, means)

    def centred(
        self, snps: Array | slice, samples: Array | None = None, dtype: Any = float
    ) -> Array:
        """Return the allele counts less their mean, SNPs × samples, with 0 where missing.

        `samples` may list the samples to take. Or it may be a matrix, such as a whitening, by which
        the result is multiplied on the right.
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
        if codes.max(initial=0) == (missing := np.iinfo(codes.dtype).max):
            copies.put(np.flatnonzero(codes == missing), 0)
        return copies

    def gaps(self, snps: Array | slice) -> Array:
        """Return where the calls are missing, SNPs × samples."""
        return is_missing(self.codes.take(self.rows[snps]))

    def calls(self, snps: Array) -> tuple[Array, Array]:
        """Return the allele counts (0 where missing), and 1 where called.

        Both are SNPs × samples, in float32.
        """
        codes = self.codes.take(self.rows[snps])
        called = (codes != np.iinfo(codes.dtype).max).astype(np.float32)
        return codes * called / np.float32(DOSAGE_UNIT if codes.itemsize == 2 else 1), called

    def unit_vectors(self, snps: Array, dtype: Any = float) -> Array:
        """Return centred rows of unit length (SNPs × samples), whose products are correlations."""
        return to_unit_length(self.centred(snps, dtype=dtype))

    def tiles(self) -> list[slice]:
        """Return slices that cover all the SNPs, each small enough to decode at once."""
        step = max(_MIN_TILE_SNPS, _TILE_CELLS // self.codes.samples)
        return slices(len(self.rows), step)

    def sd(
        self, basis: Array, samples: Array | None = None, run: Callable[..., Iterable[Array]] = map
    ) -> Array:
        """Return each SNP's standard deviation once the covariates in `basis` are regressed out.

        `samples` is as in `centred`, and `run` may be a parallel map.
        """
        if samples is not None and samples.shape == (self.codes.samples,):  # only reordered
            basis, samples = basis[:, np.argsort(samples)], None
        covariates = with_intercept(basis)

        def tile_sd(tile: slice) -> Array:
            x = self.centred(tile, samples)
            whole = np.einsum("ij,ij->i", x, x)
            left = whole - np.square(x @ covariates.T).sum(1)
            sd, is_imprecise = np.sqrt(left.clip(min=0) / x.shape[1]), left <= _MIN_LEFT * whole
            sd[is_imprecise] = residualize(x[is_imprecise], basis)
            return sd

        return np.concatenate(list(run(tile_sd, self.tiles())))


class AdjustedGenotypes:
    """The genotypes as the solver's `Inputs`: covariates are regressed out as SNPs are read.

    `samples` selects, permutes or transforms the samples first, as in `GenotypeStore.centred`. `sd`
    has each SNP's standard deviation after adjustment.
    """

    twins: Array | None = None  # identical SNPs were already merged in preparation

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
        self._transform = samples if samples is not None and samples.ndim == 2 else None
        # This counts the transform, and three matrices of its size that it was made from.
        self.held_bytes = (
            0
            if self._transform is None
            else 4 * self._transform[:, 0].nbytes * len(self._transform)
        )

    def fill(self, out: Array, columns: Array) -> None:
        """Write the adjusted genotypes of SNP `columns[k]`, divided by √n, to `out[k, :n]`."""
        x = self._store.centred(columns, self._samples, out.dtype)
        x -= self._explained(x)
        np.multiply(x, self._scale[columns, None].astype(out.dtype), out=out[:, : x.shape[1]])

    def unit_vectors(self, centred: Array) -> Array:
        """Adjust genotypes that were decoded elsewhere, for all the stored samples."""
        if self._transform is not None:
            centred = (centred @ self._transform).astype(centred.dtype, copy=False)
        return to_unit_length(centred - self._explained(centred))

    def for_scan(self, residual: Array) -> tuple[Array, Callable[[Array, Array], None]]:
        """Return rows and a `fill` whose products equal those of `residual` with the genotypes.

        With any transform T of the samples, (XT)Rᵀ = X(RTᵀ)ᵀ. So the covariates, a permutation or
        a whitening are applied once to the residual R (genes × samples), instead of to every SNP.
        Hard calls then keep their three values, which bytes hold exactly.
        """
        rows, samples = residual - self._explained(residual), self._samples
        if self._transform is not None:
            rows = (rows.astype(self._transform.dtype) @ self._transform.T).astype(residual.dtype)
        elif samples is not None and len(samples) == self._store.codes.samples:
            rows = rows[:, np.argsort(samples)]
        elif samples is not None:  # fewer samples are quicker to scan
            return rows, partial(self._fill_unadjusted, samples)
        return rows, partial(self._fill_unadjusted, None)

    def _explained(self, rows: Array) -> Array:
        """The rows' regression on the intercept and the covariates."""
        if len(self._basis) == 1:
            return rows.mean(1, keepdims=True)
        return projection(rows, self._basis.astype(rows.dtype))

    def _fill_unadjusted(self, samples: Array | None, out: Array, columns: Array) -> None:
        """Like `fill`, but for these stored samples, and without regressing out covariates."""
        x = self._store.centred(columns, samples, out.dtype)
        np.multiply(x, self._scale[columns, None].astype(out.dtype), out=out[:, : x.shape[1]])

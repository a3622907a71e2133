"""Genotypes kept compact on disk, and adjusted a tile at a time as the solver asks for them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cggm.study.design import residualise

Array = NDArray[Any]
_DOSAGE_UNIT = 16384  # PLINK 2's own resolution, so nothing is lost
_TILE_CELLS = 200_000


def pack(copies: Array, dosages: bool) -> Array:
    """One byte for a call and two for a dosage; the type's largest value means missing."""
    dtype, unit = (np.uint16, _DOSAGE_UNIT) if dosages else (np.uint8, 1)
    return np.where(np.isnan(copies), np.iinfo(dtype).max, np.rint(copies * unit)).astype(dtype)


@dataclass
class Store:
    codes: Array  # stored SNPs × samples, memory-mapped
    rows: Array  # where each of the study's SNPs is stored
    means: Array  # of the study's SNPs' observed copies

    @classmethod
    def open(cls, path: Path, n: int, dosages: bool, rows: Array, means: Array) -> "Store":
        codes = np.memmap(path, np.uint16 if dosages else np.uint8, "r")
        return cls(np.asarray(codes).reshape(-1, n), rows, means)

    def centred(
        self, snps: Array | slice, samples: Array | None = None, dtype: Any = float
    ) -> Array:
        """Copies of the effect allele less their mean, SNPs × samples; 0 where missing.

        `samples` lists those to take, or is a matrix whose columns combine them.
        """
        if samples is not None and samples.ndim == 2:
            return (self.centred(snps, None, samples.dtype) @ samples).astype(dtype, copy=False)
        codes = self.codes[self.rows[snps]]
        if samples is not None:
            codes = codes.take(samples, axis=1)
        copies = codes.astype(dtype)
        if codes.itemsize == 2:
            copies *= 1 / _DOSAGE_UNIT
        copies -= self.means[snps, None].astype(dtype)
        copies *= codes != np.iinfo(codes.dtype).max
        return copies

    def calls(self, snps: Array) -> tuple[Array, Array]:
        """Copies of the effect allele, 0 where missing; and 1 where called. Both in float32."""
        codes = self.codes[self.rows[snps]]
        called = (codes != np.iinfo(codes.dtype).max).astype(np.float32)
        return codes * called / np.float32(_DOSAGE_UNIT if codes.itemsize == 2 else 1), called

    def directions(self, snps: Array, dtype: Any = float) -> Array:
        """Unit rows, whose products are the SNPs' correlations."""
        copies = self.centred(snps, dtype=dtype)
        return copies / np.linalg.norm(copies, axis=1, keepdims=True)

    def tiles(self) -> list[slice]:
        step = max(128, _TILE_CELLS // self.codes.shape[1])
        return [slice(top, top + step) for top in range(0, len(self.rows), step)]

    def deviations(
        self, basis: Array, samples: Array | None = None, run: Callable[..., Iterable[Array]] = map
    ) -> Array:
        """Each SNP's standard deviation without the basis. `run` may be a parallel map."""
        return np.concatenate(
            list(run(lambda s: residualise(self.centred(s, samples), basis), self.tiles()))
        )


class AdjustedGenotypes:
    """The solver's inputs. `samples` picks, shuffles or combines the samples before adjustment."""

    twins: Array | None = None  # merged in preparation

    def __init__(
        self,
        store: Store,
        basis: Array,
        deviations: Array,
        standardize: bool,
        samples: Array | None = None,
    ) -> None:
        self._store, self._samples = store, samples
        n = basis.shape[1]
        self._basis = np.vstack([np.full(n, n**-0.5), basis])
        self.count = len(store.rows)
        divisor = np.where(deviations > 0, deviations if standardize else 1, np.inf)
        self._scale = 1 / (divisor * np.sqrt(n))
        self.largest_norm = 1.0 if standardize else float(deviations.max())
        self._matrix = samples if samples is not None and samples.ndim == 2 else None
        # The matrix, and the three of its size that it was made from.
        self.held_bytes = (
            0 if self._matrix is None else 4 * self._matrix[:, 0].nbytes * len(self._matrix)
        )

    def fill(self, out: Array, columns: Array) -> None:
        x = self._store.centred(columns, self._samples, out.dtype)
        basis = self._basis.astype(out.dtype)
        x -= (x @ basis.T) @ basis if len(basis) > 1 else x.mean(1, keepdims=True)
        np.multiply(x, self._scale[columns, None].astype(out.dtype), out=out[:, : x.shape[1]])

    def for_scan(self, residual: Array) -> tuple[Array, Callable[[Array, Array], None]]:
        """(XT)Rᵀ = X(RTᵀ)ᵀ: combining the residual's samples once spares doing so for each SNP."""
        if self._matrix is None:
            return residual, self.fill
        basis = self._basis.astype(residual.dtype)
        adjusted = (residual - (residual @ basis.T) @ basis).astype(self._matrix.dtype)
        return (adjusted @ self._matrix.T).astype(residual.dtype), self._fill_as_stored

    def _fill_as_stored(self, out: Array, columns: Array) -> None:
        x = self._store.centred(columns, None, out.dtype)
        np.multiply(x, self._scale[columns, None].astype(out.dtype), out=out[:, : x.shape[1]])

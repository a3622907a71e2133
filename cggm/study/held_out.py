"""Held-out individuals: those with genotypes but no expression, who play no part in any fit.

The trait layer is validated on them. Their genotypes at the study's SNPs are prepared by a job of
their own, so that adding traits reruns nothing else. There may be far more of them than were
fitted, so hard calls are packed four to a byte, and take no more room than in a .bed.
"""

from pathlib import Path

import numpy as np

from cggm._util.arrays import Array
from cggm._util.files import atomic_write
from cggm.readers.genotypes.codes import as_copies, as_dosages
from cggm.readers.genotypes.reader import Genotypes
from cggm.settings.filesets import find_filesets
from cggm.study.dropped import ids_dropped_for
from cggm.study.prepared_study import Study

_CALLS_PER_BYTE = 4
_SHIFTS = np.arange(0, 8, 2, dtype=np.uint8)  # of each two-bit call within its byte
_CALL_MASK = 0b11
_PACKED_MISSING = 3
_UNPACKED_MISSING = np.uint8(255)


def held_out_individuals(study: Study) -> list[int]:
    """Return the held-out individuals, as indices among all the genotyped ones."""
    index_of = {name: k for k, name in enumerate(study.sample_indexes[0].names)}
    names = ids_dropped_for(study.dropped_batches(), "sample", "no expression")
    excluded = study.info.settings.filter.exclude_samples
    return [index_of[name] for name in names if name not in excluded]


def prepare_held_out(study: Study, path: Path) -> None:
    """Write the held-out individuals' genotypes to `path`, which is empty if there are none.

    It has a row for each of the study's SNPs, in the order of the genotype files.
    """
    individuals = np.array(held_out_individuals(study), int)
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        if not len(individuals):
            return
        genotypes = Genotypes(find_filesets(study.info.settings.genotypes))
        wanted = np.zeros(len(genotypes.variants()), bool)
        wanted[study.array("file_indices")] = True
        for _, codes in genotypes.screen(wanted, individuals, lambda counts: counts.missing >= 0):
            file.write((as_dosages(codes) if study.info.dosages else _pack(codes)).tobytes())


class HeldOutGenotypes:
    """Reads what `prepare_held_out` wrote, for some of the individuals."""

    def __init__(self, study: Study, path: Path, individuals: Array) -> None:
        """`individuals` are indices among all the genotyped ones, and must be held out."""
        column_of = {index: k for k, index in enumerate(held_out_individuals(study))}
        self._columns = np.array([column_of[index] for index in individuals], int)
        # The study's SNPs are in genome order, but the rows are in the genotype files' order.
        self._rows = np.argsort(np.argsort(study.array("file_indices")))
        self._dosages = study.info.dosages
        stored = np.memmap(path, np.uint16 if self._dosages else np.uint8, "r")
        self._stored = stored.reshape(study.info.snps, -1)

    def copies(self, snps: Array) -> Array:
        """Return the copies of the effect allele, SNPs × individuals, with NaN where missing."""
        stored = np.asarray(self._stored[self._rows[snps]])
        codes = stored if self._dosages else _unpack(stored)
        return as_copies(codes[:, self._columns])


def _pack(calls: Array) -> Array:
    """Pack hard calls (SNPs × individuals) four to a byte."""
    padding = -calls.shape[1] % _CALLS_PER_BYTE
    padded = np.pad(np.minimum(calls, _PACKED_MISSING), ((0, 0), (0, padding)))
    return np.bitwise_or.reduce(
        [padded[:, k::_CALLS_PER_BYTE] << shift for k, shift in enumerate(_SHIFTS)]
    )


def _unpack(packed: Array) -> Array:
    """Undo `_pack`. The padding remains, as extra columns."""
    calls = ((packed[:, :, None] >> _SHIFTS) & _CALL_MASK).reshape(len(packed), -1)
    return np.where(calls == _PACKED_MISSING, _UNPACKED_MISSING, calls)

"""A study's dimensions, from a glance at its files before any job has read them."""

import math
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from cggm.pipeline.table_shape import TableShape, table_shape
from cggm.settings.filesets import Fileset, find_filesets
from cggm.settings.for_jobs import StudySettings

_MAX_GENES = 60_000
_STORED_CALL_BYTES = 2
_BED_HEADER_BYTES = 3
_BED_CALLS_PER_BYTE = 4
_PGEN_MAGIC = b"\x6c\x1b"
_BED_STORAGE_MODE = 1  # the byte after the magic number, if the file is really a .bed
_MIN_KNOWN_ID_SHARE = 0.2  # an axis with a larger share of known IDs may hold the samples

# These three guess the shape of a table that cannot be counted.
_CELLS_PER_COMPRESSED_BYTE = 0.5
_TEXT_BYTES_PER_CELL = 6
_MIN_GUESSED_GENES = 100


class StudySize(NamedTuple):
    """Roughly the most samples, SNPs and genes that can be fitted."""

    samples: int
    snps: int
    genes: int
    table_bytes: int  # of the expression table, uncompressed
    unprofiled: int = 0  # the other people in the genotype files
    # The size if the table lies the other way round, where its labels do not tell.
    transposed: "StudySize | None" = None

    @classmethod
    def estimate(cls, settings: StudySettings) -> "StudySize":
        """Bound the samples by both the genotype files and the expression table."""
        filesets, table = find_filesets(settings.genotypes), Path(settings.expression)
        genotyped = min(_count_lines(files.samples) for files in filesets)
        most = genotyped
        if settings.sample_map and (mapped := table_shape(Path(settings.sample_map))):
            most = max(genotyped, mapped.rows)  # several samples may have the same genotypes
        snps = sum(map(_count_variants, filesets))
        shape = table_shape(table) or _guess_shape(table, most)
        id_files = [filesets[0].samples, *map(Path, filter(None, [settings.sample_map]))]
        sizes = [
            cls(
                samples=max(min(profiled, most), 1),
                snps=snps,
                genes=min(genes, settings.filter.top_genes or _MAX_GENES),
                table_bytes=shape.text_bytes,
                unprofiled=max(genotyped - profiled, 0),
            )
            for profiled, genes in _orientations(shape, id_files, most)
        ]
        return sizes[0]._replace(transposed=sizes[1] if len(sizes) > 1 else None)

    @property
    def genotyped(self) -> int:
        return self.samples + self.unprofiled

    @property
    def scan_operations(self) -> float:
        """The floating-point operations in one scan, which computes every entry of the gradient."""
        return 2 * self.samples * self.genes * (self.snps + self.genes / 2)

    @property
    def store_bytes(self) -> int:
        """The size of the prepared genotypes' file."""
        return _STORED_CALL_BYTES * self.samples * self.snps


EXAMPLE_SIZE = StudySize(samples=500, snps=5000, genes=300, table_bytes=1_000_000)


def _orientations(shape: TableShape, id_files: list[Path], genotyped: int) -> list[tuple[int, int]]:
    """Return the numbers of samples and genes, for each way round that the table may lie."""
    ids: set[str] = set()
    for path in id_files:
        with suppress(OSError):  # the job will say which file cannot be read
            ids |= _words(path.read_text("latin-1"))

    def holds_ids(labels: list[str]) -> bool:
        known = sum(bool(words) and words <= ids for words in map(_words, labels))
        return known > _MIN_KNOWN_ID_SHARE * len(labels)

    in_rows, in_columns = holds_ids(shape.row_labels), holds_ids(shape.column_labels)
    if in_rows and not in_columns and shape.rows > 2 * genotyped:  # it may be a long table
        return [(genotyped, max(shape.columns, shape.rows // genotyped))]
    if in_rows != in_columns:
        return [(shape.rows, shape.columns) if in_rows else (shape.columns, shape.rows)]
    shorter, longer = sorted((shape.rows, shape.columns))
    # An axis that is far longer than the list of genotyped people holds the genes.
    return [(shorter, longer)] + ([(longer, shorter)] if longer <= 2 * genotyped else [])


def _words(text: str) -> set[str]:
    """Split text so that an ID is found even if quoted, joined to its family's or renamed by R."""
    return {word.lstrip("x0") for word in set(re.findall(r"[a-z0-9]+", text.lower()))}


def _guess_shape(table: Path, genotyped: int) -> TableShape:
    """Return the most lopsided shape that a compressed file of this size is likely to have."""
    cells = math.ceil(table.stat().st_size * _CELLS_PER_COMPRESSED_BYTE)
    rows = max(min(genotyped, cells // _MIN_GUESSED_GENES), 1)
    return TableShape(rows, math.ceil(cells / rows), cells * _TEXT_BYTES_PER_CELL, [], [])


def _count_lines(path: Path) -> int:
    return max(len(path.read_bytes().strip().splitlines()), 1)


def _count_variants(files: Fileset) -> int:
    """Take the count from a .pgen's header, or from the size of a .bed."""
    with files.calls.open("rb") as file:
        header = file.read(7)
    if header[:2] == _PGEN_MAGIC and header[2:3] > bytes([_BED_STORAGE_MODE]):
        # A damaged header must not make a request so large that no job runs to report it.
        return min(int.from_bytes(header[3:], "little"), files.variants.stat().st_size)
    row_bytes = math.ceil(_count_lines(files.samples) / _BED_CALLS_PER_BYTE)
    return max(files.calls.stat().st_size - _BED_HEADER_BYTES, 0) // row_bytes

"""SNP filtering by chromosome, missingness and allele frequency, and merging of identical SNPs."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cggm._util.arrays import Array, thinned
from cggm._util.arrow import as_arrow, as_pandas, release_memory, take
from cggm._util.files import atomic_write
from cggm._util.progress import reach
from cggm._util.threaded import Map
from cggm.errors import InputError, TooFewSnps
from cggm.readers.genotypes.codes import AlleleCounts, as_dosages
from cggm.readers.genotypes.reader import Genotypes
from cggm.settings.sections import Filter
from cggm.study.dropped import Dropped
from cggm.study.files import PROXIES
from cggm.study.variants import contigs
from cggm.study.variants.duplicates import find_repeats, genotype_patterns, row_hashes
from cggm.study.variants.proxies import save_proxies
from cggm.study.variants.store import StoredCodes

log = logging.getLogger(__name__)

# A variant's outcome is its index here, or `_NOT_READ` if it was dropped before decoding.
_REASONS = ("", "missing in too many samples", "monomorphic", "frequency below min_maf")
_NOT_READ, _PASSED, _TOO_MANY_MISSING, _MONOMORPHIC, _RARE = range(-1, 4)
_COMPARED_CELLS = 1_000_000  # genotypes read at a time to confirm that SNPs are identical
_MAX_LISTED_CHROMOSOMES = 45  # in a message


def select_snps(
    genotypes: Genotypes,
    variants: pd.DataFrame,
    samples: Array,
    filters: Filter,
    store_path: Path,
    dropped: Dropped,
    most: int | None = None,
    run: Map = map,
) -> tuple[pd.DataFrame, float]:
    """Filter the variants, write their genotypes to `store_path`, and return the SNPs to fit.

    Of SNPs in perfect LD, only the first is kept, and the others are listed beside `store_path`.
    The table is in genome order, and has these columns besides those of `variants`:

    - frequency: that of the effect allele.
    - row: the SNP's row in the stored genotypes.
    - unplaced: whether it lacks a chromosome or a position.
    - file_index: its index among all the variants of the genotype files.

    `variants` is emptied column by column, so that the table is never held twice.

    With `most`, only that many variants are decoded, evenly spaced. The second result is the share
    of the usable variants that were.
    """
    names = as_arrow(variants.snp)
    wanted = _on_chromosomes(variants, filters.chromosomes, dropped)
    multiallelic = pc.match_substring(as_arrow(variants.effect_allele), ",").to_numpy()
    unusable = {
        "negative position, which PLINK excludes": variants.position.to_numpy() < 0,
        "multiallelic": multiallelic,
    }
    for reason, failing in unusable.items():
        dropped.add("snp", names.filter(wanted & failing), reason)
        wanted = wanted & ~failing
    usable = np.count_nonzero(wanted)
    if most and usable > most:
        wanted = np.isin(np.arange(len(wanted)), thinned(np.flatnonzero(wanted), most))
    outcomes = np.full(len(variants), _NOT_READ, np.int8)
    outcomes[wanted], means, hashes, steps = _filter_and_store(
        genotypes, wanted, samples, filters, store_path, run
    )
    for code, reason in enumerate(_REASONS[1:], 1):
        dropped.add("snp", names.filter(outcomes == code), reason)
    if not len(means):
        raise TooFewSnps(
            f"{genotypes.path.with_suffix('')}: no SNP is left after filtering "
            f"({dropped.explain('snp')}). Lower filter.min_maf or raise filter.max_missing."
        )

    passed = np.flatnonzero(outcomes == _PASSED)
    unplaced = ((variants.position == 0) | (variants.key == "")).to_numpy()
    # Sorting first makes the choice of representative independent of the files' order.
    rows = _genome_order(variants, passed, unplaced)
    codes = StoredCodes(store_path, len(samples), genotypes.dosages)
    later, first = _find_identical(codes, rows, hashes[rows])
    _record_proxies(names, passed[rows], later, first, dropped)
    merged = {"row": rows[first], "frequency": means[rows[later]] / 2}
    merged["per_copy"] = steps[rows[later]] / steps[rows[first]]
    save_proxies(variants, passed[rows[later]], pd.DataFrame(merged), store_path.with_name(PROXIES))
    rows = np.delete(rows, later)
    kept = passed[rows]
    del names, hashes, steps, merged, passed, later, first
    added = {"frequency": means[rows] / 2, "row": rows, "unplaced": unplaced[kept]}
    added["file_index"] = kept.astype(np.int32)
    columns = {name: _take_rows(variants.pop(name), kept) for name in list(variants)}
    return pd.DataFrame(columns | added, copy=False), np.count_nonzero(wanted) / usable


def _take_rows(column: pd.Series, indices: Array) -> Any:
    """Return these rows of a column, keeping its compact type."""
    release_memory()  # the previous column's memory
    if isinstance(column.dtype, pd.ArrowDtype):
        return as_pandas(take(as_arrow(column), indices))
    return column.array.take(indices)


def _on_chromosomes(
    variants: pd.DataFrame, requested: list[str] | str | None, dropped: Dropped
) -> Array:
    """Return a mask of the variants on the requested chromosomes; record the rest as dropped."""
    if requested is None:
        return np.ones(len(variants), bool)
    genome, present = contigs.genome_of(variants), list(variants.chrom.unique())
    names = [str(name) for name in (requested if isinstance(requested, list) else [requested])]
    found = {name: contigs.matching_names(name, genome, present) for name in names}
    if absent := [name for name in names if not found[name]]:
        listed = ", ".join(present[:_MAX_LISTED_CHROMOSOMES])
        message = (
            f"filter.chromosomes: no SNP is on {', '.join(absent)}. The genotypes have {listed}."
        )
        if len(absent) == len(names):
            raise InputError(f"{message} Name some of those.")
        log.warning(message)
    wanted = variants.chrom.isin(
        [spelling for name in names for spelling in found[name]]
    ).to_numpy()
    dropped.add("snp", as_arrow(variants.snp).filter(~wanted), "not on the chosen chromosomes")
    return wanted


def _filter_and_store(
    genotypes: Genotypes, wanted: Array, samples: Array, filters: Filter, store_path: Path, run: Map
) -> tuple[Array, Array, Array, Array]:
    """Decode the wanted variants, and write those that pass the filters to `store_path`.

    Returns each wanted variant's outcome; and each stored one's mean allele count, the hash of its
    genotype pattern, and that pattern's step.
    """
    n, total = len(samples), int(wanted.sum())
    outcomes = np.empty(total, np.int8)
    means, hashes = np.empty(total), np.empty(total, np.uint64)
    steps, done, stored = np.empty(total, np.float32), 0, 0

    def passes(counts: AlleleCounts) -> Array:
        return _apply_filters(counts, n, filters)[0] == _PASSED

    def describe(chunk: tuple[AlleleCounts, Array]) -> tuple[Array, ...]:
        (outcome, mean), codes = _apply_filters(chunk[0], n, filters), chunk[1]
        patterns, step = genotype_patterns(codes)
        codes = np.ascontiguousarray(as_dosages(codes) if genotypes.dosages else codes)
        return outcome, mean[outcome == _PASSED], row_hashes(patterns), step, codes

    with atomic_write(store_path) as temporary, temporary.open("wb") as file:
        for outcome, *described, codes in run(describe, genotypes.screen(wanted, samples, passes)):
            outcomes[done : done + len(outcome)] = outcome
            span = slice(stored, stored + len(codes))
            means[span], hashes[span], steps[span] = described
            file.write(codes.data)
            done, stored = done + len(outcome), stored + len(codes)
            reach(done / total)
    return outcomes, means[:stored], hashes[:stored], steps[:stored]


def _apply_filters(counts: AlleleCounts, n: int, filters: Filter) -> tuple[Array, Array]:
    """Return each SNP's outcome (an index into `_REASONS`), and its mean allele count."""
    missing, copies, constant = counts
    alleles = 2 * np.maximum(n - missing, 1)
    failures = [
        (missing == n) | (missing / n > filters.max_missing),
        constant,
        np.minimum(copies, alleles - copies) / alleles < filters.min_maf,
    ]
    outcomes = np.select(failures, [_TOO_MANY_MISSING, _MONOMORPHIC, _RARE], _PASSED)
    return outcomes, 2 * copies / alleles


def _genome_order(variants: pd.DataFrame, chosen: Array, unplaced: Array) -> Array:
    """Return the order that sorts `chosen` by chromosome, position and ID, the unplaced last."""
    columns = variants.position.to_numpy(), variants.contig.to_numpy(), unplaced
    keys = [column[chosen] for column in columns]
    order = np.lexsort(keys)
    same_position = np.arange(len(order)) > 0  # as the variant before
    for key in keys:
        same_position[1:] &= np.diff(key[order]) == 0
    tied = np.flatnonzero(same_position | np.roll(same_position, -1))
    names = take(as_arrow(variants.snp), chosen[order[tied]])
    ties = pa.table({"place": np.cumsum(~same_position[tied]), "snp": names})
    by_name = pc.sort_indices(ties, [("place", "ascending"), ("snp", "ascending")])
    order[tied] = order[tied[by_name.to_numpy()]]
    return order


def _find_identical(codes: StoredCodes, rows: Array, hashes: Array) -> tuple[Array, Array]:
    """Return the indices in `rows` of SNPs in perfect LD with an earlier one, and of that one."""

    def equal(these: Array, those: Array) -> Array:
        left, right = codes.take(rows[these]), codes.take(rows[those])
        same = (left == right).all(1)
        left, right = (genotype_patterns(side[~same])[0] for side in (left, right))
        same[~same] = (left == right).all(1)
        return same

    return find_repeats(hashes, equal, max(1, _COMPARED_CELLS // codes.samples))


def _record_proxies(
    names: pa.ChunkedArray, snps: Array, later: Array, first: Array, dropped: Dropped
) -> None:
    """Record each of `snps[later]` as dropped in favour of the corresponding `snps[first]`."""
    grouped = np.argsort(pd.factorize(first)[0], kind="stable")
    lost, representatives = (take(names, snps[indices[grouped]]) for indices in (later, first))
    dropped.add("snp", lost, "identical to another SNP: kept as a proxy of ", representatives)

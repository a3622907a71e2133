"""Filtering SNPs while they are decoded, and merging those that cannot be told apart."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cggm._util.arrays import Array
from cggm._util.arrow import as_arrow, as_pandas, batches, release, take
from cggm._util.files import atomic_write
from cggm._util.progress import Meter
from cggm.errors import InputError
from cggm.readers.genotypes.codes import Tally, as_dosages
from cggm.readers.genotypes.reader import Genotypes
from cggm.settings.definitions import Filter
from cggm.study.dropped import Dropped
from cggm.study.variants import contigs
from cggm.study.variants.duplicates import find_repeats, patterns, row_digests
from cggm.study.variants.store import StoredCodes

log = logging.getLogger(__name__)

_REASONS = ("", "missing in too many samples", "monomorphic", "frequency below min_maf")
_COMPARED_CELLS = 1_000_000


def select_snps(
    genotypes: Genotypes,
    variants: pd.DataFrame,
    samples: Array,
    rules: Filter,
    store: Path,
    dropped: Dropped,
) -> pd.DataFrame:
    """Write those that pass to `store`. Returns them in genome order, with `row` in the store.

    `file_index` is each one's place among all the variants of the genotype files.

    `variants` is emptied on the way, so that its columns are never all held twice.
    """
    names = as_arrow(variants.snp)
    wanted = _on_chromosomes(variants, rules.chromosomes, dropped)
    several = pc.match_substring(as_arrow(variants.effect_allele), ",").to_numpy()
    unusable = {
        "negative position, which PLINK excludes": variants.position.to_numpy() < 0,
        "multiallelic": several,
    }
    for reason, failing in unusable.items():
        dropped.add("snp", names.filter(wanted & failing), reason)
        wanted = wanted & ~failing
    verdicts = np.full(len(variants), -1, np.int8)
    verdicts[wanted], means, digests = _screen(genotypes, wanted, samples, rules, store)
    for code, reason in enumerate(_REASONS[1:], 1):
        dropped.add("snp", names.filter(verdicts == code), reason)
    if not len(means):
        raise InputError(
            f"{genotypes.path.with_suffix('')}: no SNP is left after filtering "
            f"({dropped.explain('snp')}). Lower filter.min_maf or raise filter.max_missing."
        )

    passed = np.flatnonzero(verdicts == 0)
    unplaced = ((variants.position == 0) | (variants.key == "")).to_numpy()
    # Sorting first makes the choice of representative independent of the files' order.
    rows = _genome_order(variants, passed, unplaced)
    codes = StoredCodes(store, len(samples), genotypes.dosages)
    later, first = _identical(codes, rows, digests[rows])
    proxies = _list_proxies(names, passed[rows], later, first, dropped)
    rows = np.delete(rows, later)
    kept = passed[rows]
    del names, digests, passed, later, first
    added = {"frequency": means[rows] / 2, "row": rows, "unplaced": unplaced[kept]}
    added["file_index"] = kept.astype(np.int32)
    columns = {name: _taken(variants.pop(name), kept) for name in list(variants)}
    return pd.DataFrame(columns | added | {"proxies": as_pandas(proxies)}, copy=False)


def _taken(column: pd.Series, indices: Array) -> Any:
    release()
    if isinstance(column.dtype, pd.ArrowDtype):
        return as_pandas(take(as_arrow(column), indices))
    return column.array.take(indices)


def _on_chromosomes(
    variants: pd.DataFrame, asked: list[str] | str | None, dropped: Dropped
) -> Array:
    if asked is None:
        return np.ones(len(variants), bool)
    genome, present = contigs.genome_of(variants), list(variants.chrom.unique())
    names = [str(name) for name in (asked if isinstance(asked, list) else [asked])]
    found = {name: contigs.called(name, genome, present) for name in names}
    if absent := [name for name in names if not found[name]]:
        listed = ", ".join(present[:45])
        message = (
            f"filter.chromosomes: no SNP is on {', '.join(absent)}. The genotypes have {listed}."
        )
        if len(absent) == len(names):
            raise InputError(f"{message} Name some of those.")
        log.warning(message)
    wanted = variants.chrom.isin([own for name in names for own in found[name]]).to_numpy()
    dropped.add("snp", as_arrow(variants.snp).filter(~wanted), "not on the chosen chromosomes")
    return wanted


def _screen(
    genotypes: Genotypes, wanted: Array, samples: Array, rules: Filter, store: Path
) -> tuple[Array, Array, Array]:
    """Each wanted variant's verdict; and the means, and patterns' digests, of those stored."""
    n, total = len(samples), int(wanted.sum())
    verdicts = np.empty(total, np.int8)
    means, digests = np.empty(total), np.empty(total, np.uint64)
    meter, judged, stored = Meter("of the genotypes read"), 0, 0

    def passes(counts: Tally) -> Array:
        return _judge(counts, n, rules)[0] == 0

    with atomic_write(store) as temporary, temporary.open("wb") as file:
        for counts, codes in genotypes.screen(wanted, samples, passes):
            verdict, mean = _judge(counts, n, rules)
            verdicts[judged : judged + len(verdict)] = verdict
            means[stored : stored + len(codes)] = mean[verdict == 0]
            digests[stored : stored + len(codes)] = row_digests(patterns(codes))
            file.write((as_dosages(codes) if genotypes.dosages else codes).tobytes())
            judged, stored = judged + len(verdict), stored + len(codes)
            meter.reach(judged / total)
    return verdicts, means[:stored], digests[:stored]


def _judge(counts: Tally, n: int, rules: Filter) -> tuple[Array, Array]:
    """Each SNP's index in `_REASONS`, and its mean."""
    missing, copies, constant = counts
    alleles = 2 * np.maximum(n - missing, 1)
    failures = [
        (missing == n) | (missing / n > rules.max_missing),
        constant,
        np.minimum(copies, alleles - copies) / alleles < rules.min_maf,
    ]
    return np.select(failures, [1, 2, 3]), 2 * copies / alleles


def _genome_order(variants: pd.DataFrame, chosen: Array, unplaced: Array) -> Array:
    """How to sort the chosen: by chromosome, position and name, with the unplaced last."""
    columns = variants.position.to_numpy(), variants.contig.to_numpy(), unplaced
    keys = [column[chosen] for column in columns]
    order = np.lexsort(keys)
    follows = np.arange(len(order)) > 0  # a variant at the same place
    for key in keys:
        follows[1:] &= np.diff(key[order]) == 0
    tied = np.flatnonzero(follows | np.roll(follows, -1))
    names = take(as_arrow(variants.snp), chosen[order[tied]])
    ties = pa.table({"place": np.cumsum(~follows[tied]), "snp": names})
    by_name = pc.sort_indices(ties, [("place", "ascending"), ("snp", "ascending")])
    order[tied] = order[tied[by_name.to_numpy()]]
    return order


def _identical(codes: StoredCodes, rows: Array, digests: Array) -> tuple[Array, Array]:
    """Which of these stored SNPs repeat an earlier one's pattern, and whose."""

    def equal(these: Array, those: Array) -> Array:
        mine, theirs = codes.take(rows[these]), codes.take(rows[those])
        same = (mine == theirs).all(1)
        same[~same] = (patterns(mine[~same]) == patterns(theirs[~same])).all(1)
        return same

    return find_repeats(digests, equal, max(1, _COMPARED_CELLS // codes.samples))


def _list_proxies(
    names: pa.ChunkedArray, snps: Array, later: Array, first: Array, dropped: Dropped
) -> pa.ChunkedArray:
    """Drop snps[later] for snps[first]. Returns the proxies' names for each SNP that stays."""
    grouped = np.argsort(pd.factorize(first)[0], kind="stable")
    lost, leads = (take(names, snps[indices[grouped]]) for indices in (later, first))
    dropped.add("snp", lost, "identical to another SNP: kept as a proxy of ", leads)

    proxies = snps[later[np.argsort(first, kind="stable")]]
    counts = np.delete(np.bincount(first, minlength=len(snps)), later)
    bounds = np.concatenate([[0], np.cumsum(counts)])
    chunks = []
    for span in batches(len(counts)):
        cuts = bounds[span.start : span.stop + 1]
        members = take(names, proxies[cuts[0] : cuts[-1]]).combine_chunks()
        lists = pa.ListArray.from_arrays((cuts - cuts[0]).astype(np.int32), members)
        chunks.append(pc.binary_join(lists, ";"))
    return pa.chunked_array(chunks)

"""Filtering SNPs while they are decoded, and merging those that cannot be told apart."""

import hashlib
import logging
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cggm.errors import InputError
from cggm.files import replacing
from cggm.progress import Meter
from cggm.readers.genotypes import Genotypes
from cggm.settings.declared import Filter
from cggm.study import contigs
from cggm.study.dropped import Dropped
from cggm.study.store import pack

log = logging.getLogger(__name__)

Array = NDArray[Any]
_REASONS = ("", "missing in too many samples", "monomorphic", "frequency below min_maf")


def list_variants(genotypes: Genotypes) -> pd.DataFrame:
    """Adds `key`, the chromosome's plain name, `contig`, its rank, `on_x` and `autosomal`."""
    variants = genotypes.variants()
    contigs.classify(variants, {})
    # A SNP is named after its chromosome as written, which no annotation can change.
    genome = contigs.genome_of(variants)
    written = variants.chrom.map({name: genome.plain(name) for name in variants.chrom.unique()})
    variants["snp"] = _unique_names(variants.assign(key=written))
    return variants


def _unique_names(variants: pd.DataFrame) -> pd.Series:
    """A missing ID becomes chrom:position:alleles, and a repeated one gains that as a suffix."""
    names = variants.snp.copy()
    unnamed = names.isin([".", ""])
    vague = variants[unnamed | names.duplicated(keep=False)]
    if len(vague):
        names[vague.index] = [
            ("" if v.snp in (".", "") else f"{v.snp}_")
            + ":".join([v.key or "0", str(v.position), *sorted([v.effect_allele, v.other_allele])])
            for v in vague.itertuples()
        ]
        while (again := names.duplicated()).any():
            names[again] += "_" + (names[again].groupby(names[again]).cumcount() + 2).astype(str)
        log.info(
            "%d SNPs with a missing or repeated ID were named by position, such as %s",
            len(vague),
            names[vague.index[0]],
        )
    return names


def select_snps(
    genotypes: Genotypes,
    variants: pd.DataFrame,
    samples: Array,
    rules: Filter,
    store: Path,
    dropped: Dropped,
) -> pd.DataFrame:
    """Write those that pass to `store`. Returns them in genome order, with `row` in the store."""
    wanted = _on_chromosomes(variants, rules.chromosomes, dropped)
    excluded = wanted & (variants.position < 0).to_numpy()
    dropped.add("snp", variants.snp[excluded], "negative position, which PLINK excludes")
    wanted = wanted & ~excluded
    several = wanted & variants.effect_allele.str.contains(",", regex=False).to_numpy()
    dropped.add("snp", variants.snp[several], "multiallelic")
    wanted = wanted & ~several
    verdicts, means, patterns = [np.zeros(0, int)], [np.zeros(0)], []
    meter, judged, total = Meter("of the genotypes read"), 0, wanted.sum()
    with replacing(store) as temporary, temporary.open("wb") as file:
        for copies in genotypes.decode(wanted, samples):
            verdict, mean = _judge(copies, rules)
            passed = copies[verdict == 0]
            file.write(pack(passed, genotypes.dosages).tobytes())
            patterns += _patterns(passed)
            verdicts.append(verdict)
            means.append(mean[verdict == 0])
            judged += len(copies)
            meter.reach(judged / total)
    variants, verdict = variants[wanted], np.concatenate(verdicts)
    for code, reason in enumerate(_REASONS[1:], 1):
        dropped.add("snp", variants.snp[verdict == code], reason)
    if not patterns:
        raise InputError(
            f"{genotypes.path.with_suffix('')}: no SNP is left after filtering "
            f"({dropped.explain('snp')}). Lower filter.min_maf or raise filter.max_missing."
        )
    snps = variants[verdict == 0].assign(
        frequency=np.concatenate(means) / 2, row=np.arange(len(patterns)), pattern=patterns
    )
    # Sorting first makes the choice of representative independent of the files' order.
    unplaced = (snps.position == 0) | (snps.key == "")
    snps = snps.assign(unplaced=unplaced).sort_values(["unplaced", "contig", "position", "snp"])
    return _merge(snps, dropped)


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
    dropped.add("snp", variants.snp[~wanted], "not on the chosen chromosomes")
    return wanted


def _judge(copies: Array, rules: Filter) -> tuple[Array, Array]:
    """Each SNP's index in `_REASONS`, and its mean."""
    n = copies.shape[1]
    missing = np.isnan(copies).sum(1)
    total, alleles = np.nansum(copies, 1, dtype=float), 2 * np.maximum(n - missing, 1)
    failures = [
        (missing == n) | (missing / n > rules.max_missing),
        np.fmax.reduce(copies, 1) == np.fmin.reduce(copies, 1),
        np.minimum(total, alleles - total) / alleles < rules.min_maf,
    ]
    return np.select(failures, [1, 2, 3]), 2 * total / alleles


def _patterns(copies: Array) -> list[bytes]:
    """Digests that are equal for SNPs that are identical, or mirror images, once centred."""
    rows = np.arange(len(copies))
    shifted = copies - copies[rows, np.isnan(copies).argmin(1), None]
    shifted /= shifted[rows, (np.abs(shifted) > 0).argmax(1), None]
    shifted = np.where(np.isnan(shifted), np.inf, shifted + 0)  # adding 0 turns -0 into 0
    return [hashlib.blake2b(row.tobytes(), digest_size=16).digest() for row in shifted]


def _merge(snps: pd.DataFrame, dropped: Dropped) -> pd.DataFrame:
    first: dict[bytes, str] = {}
    proxies: dict[str, list[str]] = {}
    for name, pattern in zip(snps.snp, snps.pattern, strict=True):
        if first.setdefault(pattern, name) != name:
            proxies.setdefault(first[pattern], []).append(name)
    for name, others in proxies.items():
        dropped.add("snp", others, f"identical to another SNP: kept as a proxy of {name}")
    kept = snps[~snps.pattern.duplicated()].drop(columns="pattern").reset_index(drop=True)
    return kept.assign(proxies=[";".join(proxies.get(name, ())) for name in kept.snp])

"""Finding the first study's SNPs in the second's genotype files, and counting the same allele.

The files are read afresh, since preparation drops rare variants and merges identical ones.
"""

import logging
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cggm._util.arrays import Array
from cggm._util.arrow import as_arrow
from cggm.readers.chromosomes import infer_genome
from cggm.readers.genotypes.reader import Genotypes
from cggm.settings.filesets import find_filesets
from cggm.study.prepared_study import Study
from cggm.study.variants.contigs import count_by_name

log = logging.getLogger(__name__)

_COMPLEMENT = {"A": "T", "T": "A", "C": "G", "G": "C"}
# An A/T or C/G SNP reads the same on both strands, so only its frequency can tell its alleles
# apart. That frequency must be this far from ½ in both studies.
_MIN_FREQUENCY_FROM_HALF = 0.1
# On the wrong strand, it must also miss by this many times the usual difference between studies.
_MIN_FREQUENCY_MISMATCH_RATIO = 4
_NOT_GENOTYPED = "not genotyped"
_OTHER_ALLELES = "other alleles at that place"
_MIN_MINOR_COPIES = 5  # a SNP with fewer in the second study is too rare to test
_MIN_SNPS_TO_JUDGE_BUILD = 10  # with the same name and chromosome in both studies
_MIN_FOUND_SHARE = 0.1  # warn if the second study has a smaller share of the first's SNPs


class MatchedSnps(NamedTuple):
    """Both have a row for each SNP that was sought."""

    copies: Array  # of the first study's effect allele, in the second's samples; NaN if missing
    problems: Array  # why the SNP cannot be tested, or ""


def same_genotypes(first: Study, second: Study) -> bool:
    """`StudySettings.second` gives the same files the first study's spelling."""
    return first.info.settings.genotypes == second.info.settings.genotypes


def read_snps(first: Study, second: Study, snps: Array) -> MatchedSnps:
    """Read the first study's `snps` in the second's samples."""
    genotypes = Genotypes(find_filesets(second.info.settings.genotypes))
    variants, wanted = genotypes.variants(), first.snps_at(snps)
    if same_genotypes(first, second):
        rows = first.array("file_indices")[snps]
        found = pd.DataFrame({"row": rows, "swapped": False, "ambiguous": False, "problem": ""})
    else:
        wanted["contig"] = _plain_chromosomes(first.snp_positions.chrom)[snps]
        found = match_variants(wanted, variants, str(genotypes.path.with_suffix("")))

    is_found = (found.problem == "").to_numpy()
    copies = np.full((len(snps), second.info.samples), np.nan, np.float32)
    if is_found.any():
        rows, order = np.unique(found.row[is_found].to_numpy(int), return_inverse=True)
        mask = np.zeros(len(variants), bool)
        mask[rows] = True
        copies[is_found] = np.vstack(list(genotypes.decode(mask, second.array("genotyped"))))[order]
    called = (~np.isnan(copies)).sum(1)
    frequency = np.nansum(copies, axis=1, dtype=float) / np.maximum(2 * called, 1)
    swapped, unsettled, is_far_off = _check_frequencies(
        found, wanted.frequency.to_numpy(), frequency
    )
    is_indel = wanted.effect_allele.str.len() != wanted.other_allele.str.len()
    may_be_another_indel = is_indel & is_far_off & (not same_genotypes(first, second))
    copies[swapped] = 2 - copies[swapped]

    problems = {
        "an A/T or C/G SNP whose strand its frequency cannot settle": unsettled,
        "an indel of quite another frequency": may_be_another_indel,
        "missing in too many samples": 1 - called / copies.shape[1]
        > second.info.settings.filter.max_missing,
        "too rare": 2 * called * np.minimum(frequency, 1 - frequency) < _MIN_MINOR_COPIES - 1e-6,
    }
    later = np.select(list(problems.values()), list(problems), "")
    return MatchedSnps(copies, np.where(is_found, later, found.problem).astype(object))


def match_variants(wanted: pd.DataFrame, variants: pd.DataFrame, path: str) -> pd.DataFrame:
    """For each wanted SNP: its `row` in `variants`, `swapped`, `ambiguous` and any `problem`.

    SNPs are matched by place and alleles. Names serve only where a position is missing, or where
    they show that the two studies are on different genome builds.
    """
    is_namesake = pc.is_in(as_arrow(variants.snp), pa.array(wanted.snp, pa.string())).to_numpy()
    near = np.flatnonzero(is_namesake | np.isin(variants.position.to_numpy(), wanted.position))
    theirs = _sites(variants.iloc[near], _plain_chromosomes(variants.chrom)[near]).assign(row=near)
    ours = _sites(wanted, wanted.contig.to_numpy()).assign(k=np.arange(len(wanted)))

    by_name = ours.merge(theirs, on="snp", suffixes=("", "_2"))
    has_places = (by_name.position > 0) & (by_name.position_2 > 0)
    on_one_chromosome = has_places & (by_name.contig == by_name.contig_2)
    has_moved = (by_name.position != by_name.position_2)[on_one_chromosome]
    if len(has_moved) >= _MIN_SNPS_TO_JUDGE_BUILD and has_moved.mean() > 0.5:
        log.warning(
            f"{path} seems to be on another genome build: {has_moved.sum():,} of "
            f"{len(has_moved):,} SNPs of the same name lie elsewhere. So SNPs were matched by name "
            "and alleles. Lift it over to the first study's build to match them by place."
        )
        return _best_by_alleles(by_name[on_one_chromosome | ~has_places], len(wanted))
    by_place = ours[ours.position > 0].merge(theirs, on=["contig", "position"], suffixes=("", "_2"))
    return _best_by_alleles(pd.concat([by_place, by_name[~has_places]]), len(wanted))


def warn_if_few_found(problems: Array, second: Study) -> None:
    """Take the `problems` of SNPs that are spread evenly over the first study's."""
    share = np.mean(~np.isin(problems, [_NOT_GENOTYPED, _OTHER_ALLELES]))
    if share < _MIN_FOUND_SHARE:
        log.warning(
            f"{Path(second.info.sample_file).with_suffix('')} has only {share:.1%} of the first "
            "study's SNPs, by place and alleles. If it is on another genome build, lift it over; "
            "if on another array, impute."
        )


def _sites(variants: pd.DataFrame, contigs: Array) -> pd.DataFrame:
    """Only what variants are matched by. One without a chromosome has position 0."""
    texts = variants[["snp", "effect_allele", "other_allele"]].astype(str)
    return texts.assign(contig=contigs, position=np.where(contigs == "", 0, variants.position))


def _plain_chromosomes(chrom: pd.Series) -> Array:
    """Each variant's chromosome, spelt so that chrX, X and 23 agree between files."""
    names = count_by_name(chrom)
    genome = infer_genome(names, {})
    return np.array([genome.whole(name) for name in chrom.cat.categories], object)[chrom.cat.codes]


def _best_by_alleles(pairs: pd.DataFrame, count: int) -> pd.DataFrame:
    """Of the candidate pairs for each SNP `k`, the one whose alleles agree most plainly."""
    columns = "effect_allele", "other_allele", "effect_allele_2", "other_allele_2"
    effect, other, their_effect, their_other = (
        pairs[name].str.upper().to_numpy(object) for name in columns
    )
    opposite_effect, opposite_other = (
        np.array([_COMPLEMENT.get(allele) for allele in alleles], object)
        for alleles in (effect, other)
    )
    readings = [
        (effect == their_effect) & (other == their_other),
        (effect == their_other) & (other == their_effect),
        (opposite_effect == their_effect) & (opposite_other == their_other),
        (opposite_effect == their_other) & (opposite_other == their_effect),
    ]
    reading = np.select(readings, range(len(readings)), len(readings))
    # An insertion and a deletion at one place may have the same two alleles, in either order.
    fits = reading < len(readings)
    is_indel = pairs.effect_allele.str.len().to_numpy() != pairs.other_allele.str.len().to_numpy()
    is_doubled = is_indel & (np.bincount(pairs.k, fits, count)[pairs.k] > 1)
    problem = np.select(
        [~fits, is_doubled], [_OTHER_ALLELES, "several indels there have its alleles"], ""
    )
    scored = pd.DataFrame(
        {
            "row": pairs.row.to_numpy(),
            "other_strand": reading // 2,  # and 2 if no reading fits
            "swapped": reading % 2 == 1,
            "ambiguous": opposite_effect == other,
            "problem": problem,
        },
        pairs.k.to_numpy(),
    )
    best = scored.sort_values(["other_strand", "row"]).pipe(lambda t: t[~t.index.duplicated()])
    found = pd.DataFrame(
        {"row": -1, "swapped": False, "ambiguous": False, "problem": _NOT_GENOTYPED}, range(count)
    )
    return pd.concat([best[found.columns], found.drop(best.index)]).sort_index()


def _check_frequencies(
    found: pd.DataFrame, ours: Array, theirs: Array
) -> tuple[Array, Array, Array]:
    """Which variants count the other allele, which cannot be told, and which are far off."""
    swapped, ambiguous = found.swapped.to_numpy(bool), found.ambiguous.to_numpy(bool)
    is_plain = (found.problem == "").to_numpy() & ~ambiguous
    differences = np.where(swapped, 1 - theirs, theirs) - ours
    usual = np.sqrt(np.sum(differences[is_plain] ** 2) / max(is_plain.sum(), 1))
    is_far_off = np.abs(differences) > max(
        2 * _MIN_FREQUENCY_FROM_HALF, _MIN_FREQUENCY_MISMATCH_RATIO * usual
    )
    ours_from_half, theirs_from_half = np.abs(ours - 0.5), np.abs(theirs - 0.5)
    is_clear = np.minimum(ours_from_half, theirs_from_half) >= _MIN_FREQUENCY_FROM_HALF - 1e-9
    is_clear &= ours_from_half + theirs_from_half >= _MIN_FREQUENCY_MISMATCH_RATIO * usual
    swapped = np.where(ambiguous, (ours > 0.5) != (theirs > 0.5), swapped)
    return swapped, ambiguous & ~is_clear, is_far_off

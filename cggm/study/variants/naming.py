"""Variant IDs: listing the variants, and naming those whose ID is missing or repeated."""

import logging

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cggm._util.arrays import Array
from cggm._util.arrow import as_arrow, as_pandas, batches, release_memory
from cggm.readers.genotypes.reader import Genotypes
from cggm.study.variants import contigs
from cggm.study.variants.duplicates import repeated_strings

log = logging.getLogger(__name__)


def list_variants(genotypes: Genotypes) -> pd.DataFrame:
    """Return the table of all variants, with unique IDs and the columns of `contigs.classify`."""
    variants = genotypes.variants()
    release_memory()
    contigs.classify(variants, {})
    needs_name = _missing_or_repeated(as_arrow(variants.snp))
    if needs_name.any():
        variants["snp"] = as_pandas(_name_by_position(variants, needs_name))
        release_memory()
        variants["snp"] = as_pandas(_number_repeats(as_arrow(variants.snp)))
        log.info(
            "%d SNPs with a missing or repeated ID were named by position, such as %s",
            needs_name.sum(),
            variants.snp.iloc[needs_name.argmax()],
        )
    release_memory()
    return variants


def _is_unnamed(names: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.is_in(names, pa.array([".", ""]))


def _missing_or_repeated(names: pa.ChunkedArray) -> Array:
    """Return a mask of the IDs that are missing, or that occur more than once."""
    needs_name = np.array(_is_unnamed(names).to_numpy())
    named = ~needs_name
    repeated = np.zeros(named.sum(), bool)
    for indices in repeated_strings(names.filter(named) if needs_name.any() else names):
        repeated[indices] = True
    needs_name[named] = repeated
    return needs_name


def _name_by_position(variants: pd.DataFrame, needs_name: Array) -> pa.ChunkedArray:
    """Return all the IDs, with those in `needs_name` renamed after their site.

    A missing ID becomes chrom:position:allele:allele, and a repeated one gains that as a suffix.
    """
    # A SNP is named after its chromosome as written, which no annotation can change.
    genome, chrom = contigs.genome_of(variants), variants.chrom.array
    chrom_names = pa.array([genome.plain(name) or "0" for name in chrom.categories], pa.string())
    text = [as_arrow(variants[name]) for name in ("snp", "effect_allele", "other_allele")]
    positions, chunks = variants.position.to_numpy(), []
    for span in batches(len(variants)):
        names, effect, other = (column[span] for column in text)
        if needs_name[span].any():
            site = pc.binary_join_element_wise(
                chrom_names.take(chrom.codes[span]),
                pa.array(positions[span]).cast(pa.string()),
                pc.min_element_wise(effect, other),
                pc.max_element_wise(effect, other),
                ":",
            )
            suffixed = pc.binary_join_element_wise(names, site, "_")
            new_names = pc.if_else(_is_unnamed(names), site, suffixed)
            names = pc.if_else(needs_name[span], new_names, names)
        chunks.append(names.combine_chunks())
    return pa.chunked_array(chunks)


def _number_repeats(names: pa.ChunkedArray) -> pa.ChunkedArray:
    """Make the names unique: the second occurrence of one gains "_2", the third "_3", and so on."""
    while True:
        later, first = repeated_strings(names)
        if not len(later):
            return names
        numbers = np.zeros(len(names), np.int32)
        numbers[later] = pd.Series(first).groupby(first, sort=False).cumcount() + 2
        chunks = []
        for span in batches(len(names)):
            plain, suffixes = names[span], pa.array(numbers[span]).cast(pa.string())
            numbered = pc.binary_join_element_wise(plain, suffixes, "_")
            chunks.append(pc.if_else(numbers[span] > 0, numbered, plain).combine_chunks())
        names = pa.chunked_array(chunks)

"""The list of variants, each with its chromosome settled and a name of its own."""

import logging

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cggm._util.arrays import Array
from cggm._util.arrow import as_arrow, as_pandas, batches, release
from cggm.readers.genotypes.reader import Genotypes
from cggm.study.variants import contigs
from cggm.study.variants.duplicates import repeated_texts

log = logging.getLogger(__name__)


def list_variants(genotypes: Genotypes) -> pd.DataFrame:
    """Adds `key`, the chromosome's plain name, `contig`, its rank, `on_x` and `autosomal`."""
    variants = genotypes.variants()
    release()
    contigs.classify(variants, {})
    vague = _vague(as_arrow(variants.snp))
    if vague.any():
        variants["snp"] = as_pandas(_named_by_position(variants, vague))
        release()
        variants["snp"] = as_pandas(_numbered_apart(as_arrow(variants.snp)))
        log.info(
            "%d SNPs with a missing or repeated ID were named by position, such as %s",
            vague.sum(),
            variants.snp.iloc[vague.argmax()],
        )
    release()
    return variants


def _is_unnamed(names: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.is_in(names, pa.array([".", ""]))


def _vague(names: pa.ChunkedArray) -> Array:
    """Which IDs are missing or repeated."""
    vague = np.array(_is_unnamed(names).to_numpy())
    named = ~vague
    repeated = np.zeros(named.sum(), bool)
    for indices in repeated_texts(names.filter(named) if vague.any() else names):
        repeated[indices] = True
    vague[named] = repeated
    return vague


def _named_by_position(variants: pd.DataFrame, vague: Array) -> pa.ChunkedArray:
    """A missing ID becomes chrom:position:alleles, and a repeated one gains that as a suffix."""
    # A SNP is named after its chromosome as written, which no annotation can change.
    genome, chrom = contigs.genome_of(variants), variants.chrom.array
    written = pa.array([genome.plain(name) or "0" for name in chrom.categories], pa.string())
    text = [as_arrow(variants[name]) for name in ("snp", "effect_allele", "other_allele")]
    positions, chunks = variants.position.to_numpy(), []
    for span in batches(len(variants)):
        names, effect, other = (column[span] for column in text)
        if vague[span].any():
            place = written.take(chrom.codes[span]), pa.array(positions[span]).cast(pa.string())
            alleles = pc.min_element_wise(effect, other), pc.max_element_wise(effect, other)
            site = pc.binary_join_element_wise(*place, *alleles, ":")
            suffixed = pc.binary_join_element_wise(names, site, "_")
            names = pc.if_else(vague[span], pc.if_else(_is_unnamed(names), site, suffixed), names)
        chunks.append(names.combine_chunks())
    return pa.chunked_array(chunks)


def _numbered_apart(names: pa.ChunkedArray) -> pa.ChunkedArray:
    """The second of a name gains _2, and so on."""
    while True:
        later, first = repeated_texts(names)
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

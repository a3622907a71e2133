"""Chromosomes of the variants: reconciling names such as chrX, X and 23, and ordering them.

A chromosome's *key* is the one name by which it is compared across files; "" means unplaced. In
these functions, `genotyped` lists the chromosome names as the genotype files spell them.
"""

from collections.abc import Iterable
from dataclasses import asdict

import numpy as np
import pandas as pd

from cggm.readers.chromosomes import NOT_AUTOSOMES, PAR, Genome, infer_genome, sort_key


def count_by_name(names: pd.Series) -> dict[str, int]:
    """Return how often each chromosome name occurs."""
    return {str(name): int(count) for name, count in names.value_counts().items() if count}


def classify(variants: pd.DataFrame, annotated: dict[str, int]) -> None:
    """Set the columns `key`, `contig` (the key's rank), `on_x` and `autosomal`, in place.

    `annotated` counts the genes under each chromosome name, which helps to tell what numeric codes
    mean. It may be empty.
    """
    names = count_by_name(variants.chrom)
    genome = infer_genome(names, annotated)
    variants.attrs["genome"] = asdict(genome)
    keys = keys_of(names, genome, names)
    ranks = {key: k for k, key in enumerate(sorted(set(keys.values()), key=sort_key))}
    # Each column is computed once per chromosome, and then looked up for the variants.
    chroms, codes = variants.chrom.array.categories, variants.chrom.array.codes
    contig = np.array([ranks[keys[name]] for name in chroms], np.int32)[codes]
    roles = [genome.role(name) for name in chroms]
    variants["key"] = pd.Categorical.from_codes(contig, list(ranks))
    variants["contig"] = contig
    variants["on_x"] = np.array([role == "X" for role in roles])[codes]
    variants["autosomal"] = np.array([role not in NOT_AUTOSOMES for role in roles])[codes]


def genome_of(variants: pd.DataFrame) -> Genome:
    """Return the reading of chromosome names that `classify` last inferred for these variants."""
    return Genome(**variants.attrs["genome"])


def spellings(genome: Genome, genotyped: Iterable[str]) -> dict[str, str]:
    """Map each chromosome's role, such as "X", to its name in the genotypes. PAR is left out."""
    return {genome.role(name): name for name in sorted(genotyped) if genome.role(name) != PAR}


def keys_of(names: Iterable[str], genome: Genome, genotyped: Iterable[str]) -> dict[str, str]:
    """Map each name to its chromosome's key.

    If the genotypes number X, Y or MT, that number is the key, so that they keep their order.
    """
    genotyped_keys = {
        role: genome.plain(name)
        for role, name in spellings(genome, genotyped).items()
        if role in NOT_AUTOSOMES
    }
    return {name: genotyped_keys.get(genome.whole(name), genome.whole(name)) for name in names}


def matching_names(requested: str, genome: Genome, genotyped: Iterable[str]) -> list[str]:
    """Return the genotypes' chromosome names that a name in filter.chromosomes selects.

    X includes the pseudoautosomal regions, whereas PAR1 and PAR2 select only themselves.
    """
    role = genome.role(requested)
    if role == PAR and genome.plain(requested) in ("PAR1", "PAR2"):
        return [name for name in genotyped if genome.plain(name) == genome.plain(requested)]
    return [name for name in genotyped if role in (genome.role(name), genome.whole(name))]

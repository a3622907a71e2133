"""Which chromosome each variant is on, whatever its file calls it."""

from collections.abc import Iterable
from dataclasses import asdict

import numpy as np
import pandas as pd

from cggm.readers.chromosomes import NOT_AUTOSOMES, PAR, Genome, infer, sort_key


def counts(names: pd.Series) -> dict[str, int]:
    return {str(name): int(count) for name, count in names.value_counts().items() if count}


def classify(variants: pd.DataFrame, annotated: dict[str, int]) -> None:
    """Set `key`, `contig`, `on_x` and `autosomal` in place, given the genes on each chromosome."""
    names = counts(variants.chrom)
    genome = infer(names, annotated)
    variants.attrs["genome"] = asdict(genome)
    keys = keys_of(names, genome, names)
    ranks = {key: k for k, key in enumerate(sorted(set(keys.values()), key=sort_key))}
    # Each is worked out for the chromosomes, and then looked up for the variants.
    chroms, codes = variants.chrom.array.categories, variants.chrom.array.codes
    contig = np.array([ranks[keys[name]] for name in chroms], np.int32)[codes]
    roles = [genome.role(name) for name in chroms]
    variants["key"] = pd.Categorical.from_codes(contig, list(ranks))
    variants["contig"] = contig
    variants["on_x"] = np.array([role == "X" for role in roles])[codes]
    variants["autosomal"] = np.array([role not in NOT_AUTOSOMES for role in roles])[codes]


def genome_of(variants: pd.DataFrame) -> Genome:
    """As `classify` last found it."""
    return Genome(**variants.attrs["genome"])


def spellings(genome: Genome, genotyped: Iterable[str]) -> dict[str, str]:
    """The genotypes' name for each whole chromosome."""
    return {genome.role(name): name for name in sorted(genotyped) if genome.role(name) != PAR}


def keys_of(names: Iterable[str], genome: Genome, genotyped: Iterable[str]) -> dict[str, str]:
    """One key to a chromosome. X, Y and MT keep the genotypes' numbers, and so their order."""
    own = {
        role: genome.plain(name)
        for role, name in spellings(genome, genotyped).items()
        if role in NOT_AUTOSOMES
    }
    return {name: own.get(genome.whole(name), genome.whole(name)) for name in names}


def called(asked: str, genome: Genome, genotyped: Iterable[str]) -> list[str]:
    """The genotypes' names that `asked` covers. X includes PAR1, but PAR1 not PAR2."""
    role = genome.role(asked)
    if role == PAR and genome.plain(asked) in ("PAR1", "PAR2"):
        return [name for name in genotyped if genome.plain(name) == genome.plain(asked)]
    return [name for name in genotyped if role in (genome.role(name), genome.whole(name))]

"""A trial of the comparison, for `cggm check`: the run's own matching, on a few variants."""

import numpy as np
import pandas as pd

from cggm._util.account import understood
from cggm._util.arrays import Array, slices
from cggm.replication.doubts import warn_of_doubts
from cggm.replication.genes import ABSENT, match_genes
from cggm.replication.pairing import Pairing, pair_by_genotypes
from cggm.replication.variants import SecondGenotypes, centred
from cggm.stats.fdr import benjamini_hochberg
from cggm.stats.p_values import correlation_p_values
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import project_out, residual_dof
from cggm.study.trial import Trial
from cggm.study.variants.matching import plain_chromosomes
from cggm.thresholds import CREDIBLE

_BATCH_GENES = 2000


def try_comparison(first: Trial, second: Trial) -> None:
    """Say what the studies share, and warn as a run would. Each gene's best SNP is its effect."""
    path = second.settings.expression
    genes = match_genes(first.genes, second.genes, second.dropped.reasons("gene"), path)
    snps, read = first.tried_snps, second.inputs
    at, is_same = snps.file_index.to_numpy(), first.settings.genotypes == second.settings.genotypes
    ours = first.inputs.genotypes.copies(at, first.inputs.samples)
    theirs = SecondGenotypes(
        read.genotypes, read.variants, read.samples, second.settings.filter.max_missing
    )
    if is_same:
        matched = theirs.read_same(at)
        pairing = Pairing(*(_genotyped(study) for study in (first, second)))
    else:
        contigs = plain_chromosomes(first.inputs.variants.chrom)[at]
        matched = theirs.read_matching(snps.assign(contig=contigs))
        usable = matched.problems == ""
        ids = np.array(first.inputs.sample_names), np.array(read.sample_names)
        pairing = pair_by_genotypes(ours[usable], matched.copies[usable], ids)
    understood(
        "Shared",
        f"{np.sum(genes.rows != ABSENT):,} of the first study's {len(genes.rows):,} genes; "
        f"{np.sum(matched.problems == ''):,} of the {len(snps):,} SNPs that were tried; "
        f"{pairing.individuals:,} individuals",
    )

    best, r = _best_snps(_adjusted(ours, first), to_unit_length(first.y.astype(np.float32)))
    p_values = correlation_p_values(r.astype(float), residual_dof(first.basis) - 1)
    x, y = _adjusted(matched.copies, second), to_unit_length(second.y.astype(np.float32))
    batches = slices(len(best), _BATCH_GENES)
    again = np.concatenate([np.einsum("ij,ij->i", x[best[b]], y[genes.rows[b]]) for b in batches])
    of_snp, of_gene = matched.problems[best], genes.problems
    effects = {
        "snp": snps.snp.to_numpy(object)[best],
        "problem": np.select(
            [of_snp != "", of_gene != ""], ["SNP: " + of_snp, "gene: " + of_gene], ""
        ),
        "z": np.sign(r) * again * np.sqrt(residual_dof(second.basis)),
        "is_sure": benjamini_hochberg(p_values, len(snps) * len(best)) <= CREDIBLE,
        "is_far_off": matched.is_far_off[best],
    }
    warn_of_doubts(pd.DataFrame(effects), is_same)


def _genotyped(study: Trial) -> Array:
    return study.inputs.genotypes.samples.source.to_numpy()[study.inputs.samples]


def _adjusted(copies: Array, study: Trial) -> Array:
    return to_unit_length(project_out(centred(copies), study.basis.astype(np.float32)))


def _best_snps(snps: Array, genes: Array) -> tuple[Array, Array]:
    """Each gene's most correlated SNP, and that correlation."""
    batches = slices(len(genes), _BATCH_GENES)
    best = np.concatenate([np.abs(genes[batch] @ snps.T).argmax(1) for batch in batches])
    return best, np.concatenate([np.einsum("ij,ij->i", snps[best[b]], genes[b]) for b in batches])

"""Small cohorts with one strong cis effect on each gene, as tables that a test can rewrite."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pgenlib
from bed_reader import to_bed

SNPS_PER_GENE, SPACING = 10, 400_000


@dataclass
class Cohort:
    """`calls` count `allele_1`. `snps` has a .bim's columns, by the names that bed_reader uses."""

    calls: np.ndarray
    snps: pd.DataFrame
    expression: pd.DataFrame
    genes: pd.DataFrame

    @property
    def causes(self):
        """Each gene's SNP, until the SNPs are rearranged."""
        return SNPS_PER_GENE // 2 + SNPS_PER_GENE * np.arange(len(self.genes))

    def keep_snps(self, chosen):
        self.calls, self.snps = self.calls[:, chosen], self.snps.iloc[chosen].reset_index(drop=True)

    def swap_alleles(self, chosen):
        self.calls[:, chosen] = 2 - self.calls[:, chosen]
        pairs = self.snps.loc[chosen, ["allele_2", "allele_1"]].to_numpy()
        self.snps.loc[chosen, ["allele_1", "allele_2"]] = pairs

    def write(self, folder, name="first"):
        """Returns the settings that name the files."""
        properties = self.snps.to_dict("list") | {"iid": list(self.expression)}
        to_bed(folder / f"{name}.bed", self.calls.copy(), properties)
        self.expression.to_csv(folder / f"{name}.tsv", sep="\t")
        self.genes.to_csv(folder / f"{name}_genes.tsv", sep="\t")
        return {
            "genotypes": str(folder / name),
            "expression": str(folder / f"{name}.tsv"),
            "annotation": str(folder / f"{name}_genes.tsv"),
        }


def cohort(seed=0, samples=150, genes=12, frequency=None):
    """Cohorts of different seeds have the same SNPs and effects, in other people."""
    random, snps = np.random.default_rng(seed), SNPS_PER_GENE * genes
    if frequency is None:
        frequency = np.random.default_rng(100).uniform(0.2, 0.8, snps)
    calls = random.binomial(2, frequency, (samples, snps)).astype(float)
    variants = pd.DataFrame(
        {
            "sid": [f"rs{k}" for k in range(snps)],
            "chromosome": (1 + 2 * np.arange(snps) // snps).astype(str),
            "bp_position": SPACING * (1 + np.arange(snps)),
            "allele_1": "A",
            "allele_2": np.random.default_rng(101).choice(["C", "G"], snps),
        }
    )
    causes = np.arange(SNPS_PER_GENE // 2, snps, SNPS_PER_GENE)
    ids = pd.Index([f"g{j:03}" for j in range(genes)], name="gene")
    y = 1.5 * calls[:, causes] + random.standard_normal((samples, genes))
    homes = variants.iloc[causes].set_axis(ids)
    places = {"chrom": homes.chromosome, "start": homes.bp_position + 100}
    return Cohort(
        calls,
        variants,
        pd.DataFrame(y.T, ids, [f"C{seed}S{k:03}" for k in range(samples)]),
        pd.DataFrame(places | {"end": homes.bp_position + 5000}),
    )


def write_pgen(prefix, samples, sites):
    """Each site is (chromosome, position, ID, alleles from REF on, samples × 2 allele numbers)."""
    prefix.with_suffix(".psam").write_text("#IID\n" + "".join(f"{name}\n" for name in samples))
    lines = [
        f"{chrom}\t{position}\t{name}\t{alleles[0]}\t{','.join(alleles[1:])}\n"
        for chrom, position, name, alleles, _ in sites
    ]
    prefix.with_suffix(".pvar").write_text("#CHROM\tPOS\tID\tREF\tALT\n" + "".join(lines))
    path = bytes(prefix.with_suffix(".pgen"))
    with pgenlib.PgenWriter(path, len(samples), len(sites), allele_ct_limit=4) as writer:
        for *_, alleles, numbers in sites:
            writer.append_alleles(np.sort(numbers).astype(np.int32).ravel(), False, len(alleles))


def allele_numbers(copies):
    """Copies of the first alternative allele, as `write_pgen` takes them."""
    numbers = (copies[:, None] > [0, 1]).astype(int)
    return np.where(np.isnan(copies)[:, None], -9, numbers)

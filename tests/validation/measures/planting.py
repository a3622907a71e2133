"""Planting a known truth in real expression, on real genotypes.

The expression's samples are shuffled first. That keeps its modules, factors and tails, and removes
every real effect of the genotypes, so that what is planted is all that is true.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from bed_reader import open_bed

from cggm._util.arrays import Array, thinned
from cggm.stats.pca import randomized_pca
from cggm.stats.transforms import rank_normal

_GENES, _TARGETS, _NEIGHBOURS = 800, 25, 4
_MIN_MAF = 0.1


@dataclass
class PlantedStudy:
    """`x` is SNPs × samples and `y` is genes × samples. Both start with unit variance."""

    genotypes: str
    samples: list[str]
    snps: pd.DataFrame  # `snp`, `chrom` and `position`
    x: Array
    y: Array
    homes: Array  # the SNP at which each gene lies
    random: np.random.Generator
    causes: set[tuple[int, int]] = field(default_factory=set)  # (SNP, gene)
    hotspots: dict[int, int | None] = field(default_factory=dict)  # each SNP's mediator, if any
    traits: dict[str, Array] = field(default_factory=dict)
    trait_causes: set[tuple[str, str]] = field(default_factory=set)  # (gene, trait)

    @classmethod
    def of(cls, genotypes: str, expression: str, seed: int) -> "PlantedStudy":
        """Pair any PLINK 1 fileset with any table of genes × samples, at random."""
        random, bed = np.random.default_rng(seed), open_bed(f"{genotypes}.bed")
        table = pd.read_csv(expression, sep="\t", index_col=0).dropna()
        table = table[table.nunique(axis=1) > table.shape[1] / 2]
        n = min(bed.iid_count, table.shape[1])
        y = random.permutation(random.permutation(table.to_numpy())[:_GENES], axis=1)[:, :n]
        calls = bed.read(np.s_[:n, :]).T
        means = np.nanmean(calls, axis=1)
        usable = (np.abs(means - 1) < 1 - 2 * _MIN_MAF) & (np.isnan(calls).mean(1) < 0.05)
        x = np.nan_to_num(calls - means[:, None])
        snps = pd.DataFrame({"snp": bed.sid, "chrom": bed.chromosome, "position": bed.bp_position})
        return cls(
            genotypes=genotypes,
            samples=list(bed.iid[:n]),
            snps=snps,
            x=x / x.std(1, keepdims=True).clip(min=1e-9),
            y=rank_normal(y),
            homes=random.choice(np.flatnonzero(usable), len(y)),
            random=random,
        )

    @property
    def genes(self) -> pd.Index:
        return pd.Index([f"g{j:03}" for j in range(len(self.y))], name="gene")

    def _sizes(self, count: int, low: float = 4, high: float = 9) -> Array:
        """Effects of either sign, whose z-scores lie in this range whatever the sample size."""
        z = self.random.uniform(low, high, count) * self.random.choice([-1, 1], count)
        return z / np.sqrt(len(self.samples))

    def _add(self, genes: Array, snps: Array | int, effects: Array) -> None:
        self.y[genes] += effects
        self.causes |= set(
            zip(np.broadcast_to(snps, len(genes)).tolist(), genes.tolist(), strict=True)
        )

    def plant_cis(self, share: float = 0.3) -> None:
        genes = np.flatnonzero(self.random.random(len(self.y)) < share)
        snps = self.homes[genes]
        self._add(genes, snps, self._sizes(len(genes), high=14)[:, None] * self.x[snps])

    def plant_trans(self, count: int = 30) -> None:
        genes, snps = (
            self.random.permutation(len(self.y))[:count],
            self.random.choice(self.homes, count),
        )
        self._add(genes, snps, self._sizes(count)[:, None] * self.x[snps])

    def plant_direct_hotspot(self) -> None:
        """A locus that moves a real module, some of whose members are its neighbours.

        That is the hardest case for mediators: each neighbour moves with the locus, more than the
        distant targets do, and with the targets, in the right direction. Yet none carries anything.
        """
        snp = self._free_snp()
        correlations = np.corrcoef(self.y)[self.random.integers(len(self.y))]
        closest = np.argsort(-np.abs(correlations))[1 : 1 + _TARGETS + _NEIGHBOURS]
        genes = self.random.permutation(closest)
        sizes = np.abs(self._sizes(len(genes), 6, 10)) * np.sign(correlations[genes])
        sizes[:_NEIGHBOURS] *= 1.5
        self._add(genes, snp, np.outer(sizes, self.x[snp]))
        self.homes[genes[:_NEIGHBOURS]], self.hotspots[snp] = snp, None

    def plant_mediated_hotspot(self) -> None:
        """A locus that moves a neighbour, which moves the targets. Others lie idle beside it."""
        snp, genes = self._free_snp(), self.random.permutation(len(self.y))
        near, targets = genes[:_NEIGHBOURS], genes[_NEIGHBOURS:][:_TARGETS]
        self._add(near, snp, np.outer(self.random.choice([-1, 1], len(near)), self.x[snp]))
        mediator = int(near[0])
        source = self.y[mediator] / self.y[mediator].std()
        self._add(targets, snp, np.outer(self._sizes(len(targets), 8, 14), source))
        upstream = [cause for cause, gene in self.causes if gene == mediator]
        self.causes |= {(cause, int(target)) for cause in upstream for target in targets}
        self.homes[near], self.hotspots[snp] = snp, mediator

    def plant_eqtls(self) -> None:
        """Cis and trans effects, and a hotspot of each kind."""
        self.plant_direct_hotspot()
        self.plant_cis()
        self.plant_trans()
        self.plant_mediated_hotspot()

    def _free_snp(self) -> int:
        """A common SNP, on a chromosome without a hotspot if there is one."""
        taken = self.snps.chrom.iloc[list(self.hotspots)]
        free = self.homes[~self.snps.chrom.iloc[self.homes].isin(taken).to_numpy()]
        return int(self.random.choice(free if len(free) else self.homes))

    def plant_ancestry(self, share: float = 0.2) -> None:
        """Shift some genes along the genotypes' first component, as a collection site might."""
        component = randomized_pca(thinned(self.x, 20_000), 1, 20_000)[0]
        shifted = self.random.random(len(self.y)) < share
        self.y += np.outer(self.random.normal(0, 0.4, len(self.y)) * shifted, component)

    def plant_traits(self, count: int = 8, of_modules: int = 2, genes_each: int = 3) -> None:
        """Traits of some genes each, and others that follow a factor and so have no gene at all.

        A trait's genes explain as much together, however many they are.
        """
        z, n = self.y / self.y.std(1, keepdims=True), len(self.samples)
        for t in range(count):
            genes = self.random.permutation(len(z))[:genes_each]
            sizes = self._sizes(genes_each, 5, 10) * np.sqrt(3 / genes_each)
            self.traits[f"t{t}"] = sizes @ z[genes] + self.random.standard_normal(n)
            self.trait_causes |= {(gene, f"t{t}") for gene in self.genes[genes]}
        for t in range(of_modules):
            correlations = np.corrcoef(z)[self.random.integers(len(z))]
            module = np.argsort(-np.abs(correlations))[:100]
            factor = np.sign(correlations[module]) @ z[module]
            self.traits[f"m{t}"] = 0.7 * factor / factor.std() + self.random.standard_normal(n)

    def hide_a_gene_of_each_trait(self) -> None:
        """Put noise in its place, so that only the genes that moved with it still show it."""
        hidden = {trait: gene for gene, trait in sorted(self.trait_causes)}.values()
        rows = self.genes.get_indexer(list(hidden))
        self.y[rows] = self.random.standard_normal(self.y[rows].shape)
        self.trait_causes = {pair for pair in self.trait_causes if pair[0] not in hidden}

    def separate_halves(self) -> None:
        """Shuffle the samples of the odd genes, so that none depends on an even one."""
        self.y[1::2] = self.random.permutation(self.y[1::2], axis=1)

    def write(self, folder: Path) -> dict[str, Any]:
        """Write the tables, and return the settings that name all the inputs."""
        folder.mkdir(parents=True, exist_ok=True)
        places = self.snps.iloc[self.homes].set_axis(self.genes)
        tables = {
            "expression": pd.DataFrame(self.y, self.genes, self.samples),
            "annotation": pd.DataFrame({"chrom": places.chrom, "start": places.position}),
        }
        if self.traits:
            tables["traits"] = pd.DataFrame(self.traits, pd.Index(self.samples, name="sample"))
        for name, table in tables.items():
            table.to_csv(folder / f"{name}.tsv", sep="\t", float_format="%.5g")
        return {"genotypes": self.genotypes} | {
            name: str(folder / f"{name}.tsv") for name in tables
        }

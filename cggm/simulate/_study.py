"""A study as a geneticist would have it, with its true edges."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.special import ndtri

from cggm._util.arrays import Array
from cggm._util.files import PathLike, atomic_write, write_text
from cggm.simulate import _pathways, _traits
from cggm.simulate._graphs import Simulation, require_sizes

_MODULE = 30  # genes
_SPACING = 100_000  # base pairs between SNPs, on average


@dataclass(eq=False)
class SimulatedStudy(Simulation):
    """X has no missing call and Y no batch effect; the files that `write` makes have both."""

    snps: pd.DataFrame  # snp, chrom, position
    genes: pd.DataFrame  # gene_id, chrom, start, end, symbol
    _missing: Array
    _batch: Array
    _measured: Array
    _extras: dict[str, str] = field(default_factory=dict)  # the text of further files, by name

    def write(self, folder: PathLike) -> None:
        """Write a PLINK fileset, tables of expression, genes and covariates, and the truth."""
        folder = Path(folder)
        samples = _sample_names(len(self.X))
        snps, genes = self.snps.snp.to_numpy(), self.genes.gene_id.to_numpy()
        write_text(folder / "genotypes.fam", "".join(f"{s} {s} 0 0 0 -9\n" for s in samples))
        lines = (f"{s.chrom}\t{s.snp}\t0\t{s.position}\tA\tG\n" for s in self.snps.itertuples())
        write_text(folder / "genotypes.bim", "".join(lines))
        with atomic_write(folder / "genotypes.bed") as temporary:
            temporary.write_bytes(_as_bed(self.X, self._missing))

        network, effects = sp.triu(self.precision, 1, format="coo"), self.theta.tocoo()
        tables = {
            "expression": pd.DataFrame(self._measured.T, self.genes.gene_id, samples).reset_index(),
            "genes": self.genes,
            "covariates": pd.DataFrame(
                {"sample_id": samples, "batch": np.array(list("AB"))[self._batch]}
            ),
            "true_network_edges": pd.DataFrame(
                {
                    "gene_a": genes[network.row],
                    "gene_b": genes[network.col],
                    "precision": network.data,
                }
            ),
            "true_snp_edges": pd.DataFrame(
                {"snp": snps[effects.row], "gene": genes[effects.col], "theta": effects.data}
            ),
        }
        for name, table in tables.items():
            write_text(folder / f"{name}.tsv", _as_text(table))
        for name, text in self._extras.items():
            write_text(folder / name, text)


def _sample_names(count: int) -> list[str]:
    return [f"S{k + 1:04}" for k in range(count)]


def _as_text(table: pd.DataFrame) -> str:
    return table.to_csv(sep="\t", index=False, float_format="%.5g", lineterminator="\n")


def study(
    samples: int = 500,
    snps: int = 5000,
    genes: int = 300,
    *,
    effect: float = 1.0,
    seed: int = 0,
    pathways: bool = False,
    traits: int = 0,
) -> SimulatedStudy:
    """Linked SNPs on five chromosomes, gene modules, cis effects, three trans hotspots and a batch.

    `effect` scales every SNP's effect; at 0, expression has no genetic part.
    `pathways` adds gene sets, and a fourth hotspot, which acts through a gene.
    `traits` adds that many, each acted on by a few genes, and changes nothing else.
    """
    require_sizes(samples=samples, snps=snps, genes=genes)
    random = np.random.default_rng(seed)
    chrom = 1 + np.arange(snps) * 5 // snps
    steps = pd.Series(random.integers(1000, 2 * _SPACING, snps))
    names = [f"snp{k + 1:05}" for k in range(snps)]
    variants = pd.DataFrame(
        {"snp": names, "chrom": chrom, "position": steps.groupby(chrom).cumsum()}
    )
    x = _genotypes(samples, chrom, random)

    home = random.integers(snps, size=genes)  # the SNP beside each gene
    start = variants.position.to_numpy()[home] + random.integers(1, _SPACING, genes)
    table = pd.DataFrame(
        {
            "gene_id": [f"G{k + 1:05}" for k in range(genes)],
            "chrom": chrom[home],
            "start": start,
            "end": start + random.integers(2000, 50_000, genes),
            "symbol": [f"SIM{k + 1}" for k in range(genes)],
        }
    )
    theta = _effects(home, x.std(0), effect, random)
    modules = np.array_split(np.arange(genes), max(1, genes // _MODULE))
    blocks = [_module(len(members), random) for members in modules]
    extras = {}
    if pathways:
        own = np.random.default_rng([seed, 1])  # so that everything else stays as it is
        theta, locus, near = _pathways.add_mediated_hotspot(
            modules, blocks, theta, x.std(0), effect, own
        )
        _move_beside(table, near, variants.iloc[locus], own)
        extras["gene_sets.gmt"] = _pathways.gene_sets(modules, table.symbol, own)
        extras["true_mediators.tsv"] = f"snp\tgene\n{names[locus]}\t{table.gene_id[near[0]]}\n"
    y = random.standard_normal((samples, genes))
    load = theta.T.dot(x.T).T
    for members, block in zip(modules, blocks, strict=True):
        noise = y[:, members] @ np.linalg.cholesky(block).T
        y[:, members] = np.linalg.solve(block, (noise - load[:, members]).T).T

    if traits:
        values, truth = _traits.draw_traits(
            traits, y, modules, table.gene_id, np.random.default_rng([seed, 2])
        )
        values.insert(0, "sample_id", _sample_names(samples))
        extras |= {"traits.tsv": _as_text(values), "true_trait_edges.tsv": _as_text(truth)}

    batch = random.integers(2, size=samples)
    measured = random.uniform(5, 10, genes) + y + np.outer(batch, random.normal(0, 0.7, genes))
    missing = random.random(x.shape, np.float32) < 0.01
    precision = sp.block_diag([sp.csr_matrix(block) for block in blocks], "csr")
    return SimulatedStudy(x, y, precision, theta, variants, table, missing, batch, measured, extras)


def _move_beside(
    genes: pd.DataFrame, moved: Array, snp: pd.Series, random: np.random.Generator
) -> None:
    shift = snp.position + random.integers(1, _SPACING, len(moved)) - genes.start[moved].to_numpy()
    genes.loc[moved, ["start", "end"]] += shift[:, None]
    genes.loc[moved, "chrom"] = snp.chrom


def _genotypes(samples: int, chrom: Array, random: np.random.Generator) -> Array:
    """A haplotype thresholds a Gaussian that drifts along the chromosome, and may restart."""
    x = np.empty((len(chrom), samples), np.int8)
    latent, frequency = np.zeros((2, samples)), 0.0
    for k in range(len(chrom)):
        restart = k == 0 or chrom[k] != chrom[k - 1] or random.random() < 0.12
        memory = 0.0 if restart else 0.96
        latent = memory * latent + np.sqrt(1 - memory**2) * random.standard_normal((2, samples))
        frequency = random.uniform(0.08, 0.5) if restart else frequency
        x[k] = (latent < ndtri(frequency * random.uniform(0.7, 1.3))).sum(0)
    return x.T


def _module(size: int, random: np.random.Generator) -> Array:
    """Λ for one module: about four edges per gene, most of them positive correlations."""
    linked = np.triu(random.random((size, size)) < 8 / size, 1)
    weights = (
        linked
        * random.uniform(0.7, 1, linked.shape)
        * random.choice([1, -1], linked.shape, p=[0.7, 0.3])
    )
    weights += weights.T
    return np.eye(size) - 0.85 * weights / max(np.linalg.eigvalsh(weights)[-1], 1)


def _effects(
    home: Array, spread: Array, scale: float, random: np.random.Generator
) -> sp.csr_matrix:
    """Seven genes in ten have a cis SNP, and each hotspot acts on a run of neighbouring genes."""
    genes = len(home)
    targets = [np.flatnonzero(random.random(genes) < 0.7)]
    causes = [home[targets[0]]]
    for _ in range(3):
        targets.append((random.integers(genes) + np.arange(max(1, genes // 12))) % genes)
        causes.append(np.full(len(targets[-1]), random.integers(len(spread))))
    snps, acted_on = np.concatenate(causes), np.concatenate(targets)
    sizes = random.uniform(0.25, 0.6, len(snps)) * random.choice([-1, 1], len(snps))
    theta = sp.csr_matrix(
        (scale * sizes / np.maximum(spread[snps], 0.3), (snps, acted_on)), (len(spread), genes)
    )
    theta.eliminate_zeros()
    return theta


def _as_bed(x: Array, missing: Array) -> bytes:
    """Two bits a call, lowest first: 00 is two copies of the .bim's column 5, and 01 is missing."""
    codes = np.zeros((x.shape[1], -(-len(x) // 4) * 4), np.uint8)
    codes[:, : len(x)] = np.where(missing, 1, np.array([3, 2, 0], np.uint8)[x]).T
    packed = codes[:, 0::4] | codes[:, 1::4] << 2 | codes[:, 2::4] << 4 | codes[:, 3::4] << 6
    return b"\x6c\x1b\x01" + packed.astype(np.uint8).tobytes()

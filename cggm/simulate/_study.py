"""A simulated eQTL study: genotypes in LD, co-expression modules, cis and trans effects."""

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

_CHROMOSOMES = 5
_MEAN_SNP_SPACING_BP = 100_000
_NEW_LD_BLOCK_PROBABILITY = 0.12  # that a SNP starts a block of linkage disequilibrium
_LD_CORRELATION = 0.96  # between neighbouring SNPs of a block, on the latent Gaussian scale
_MISSING_CALL_SHARE = 0.01  # in the files that are written
_GENES_PER_MODULE = 30
_CIS_SHARE = 0.7  # the share of genes that have a cis SNP
_HOTSPOTS = 3


@dataclass(eq=False)
class SimulatedStudy(Simulation):
    """A simulated eQTL study and its true model, as `study` returns it.

    `X` has no missing call and `Y` no batch effect; the files that `write` makes have both.

    Attributes
    ----------
    X : numpy.ndarray of int8, shape (n, p)
        The genotypes, samples × SNPs: 0, 1 or 2 copies of the allele A.
    Y : numpy.ndarray, shape (n, q)
        The expression, samples × genes.
    precision : scipy.sparse.csr_matrix, shape (q, q)
        The true Λ, with both triangles. It has a block for each module.
    theta : scipy.sparse.csr_matrix, shape (p, q)
        The true Θ. Its sign is opposite to the effect's: a negative entry raises the gene.
    snps : pandas.DataFrame
        `snp`, `chrom` and `position`, with a row for each column of `X`.
    genes : pandas.DataFrame
        `gene_id`, `chrom`, `start`, `end` and `symbol`, with a row for each column of `Y`.

    Examples
    --------
    >>> import cggm
    >>> data = cggm.simulate.study(samples=50, snps=100, genes=30)
    >>> data.snps.snp[0], data.genes.gene_id[0]
    ('snp00001', 'G00001')
    """

    snps: pd.DataFrame
    genes: pd.DataFrame
    _missing: Array  # samples × SNPs: the calls that the files leave out
    _batch: Array  # each sample's, 0 or 1
    _measured: Array  # samples × genes: Y, plus the genes' means and the batch effect
    _extras: dict[str, str] = field(default_factory=dict)  # the text of further files, by name

    def write(self, folder: PathLike) -> None:
        """Write the study as the files that the workflow reads, and its true edges beside them.

        The inputs are `genotypes.bed`, `.bim` and `.fam`, `expression.tsv`, `genes.tsv` and
        `covariates.tsv`. In them 1% of the calls are missing, and expression has a batch effect.
        The truth is in `true_network_edges.tsv` and `true_snp_edges.tsv`.

        A study with pathways also has `gene_sets.gmt` and `true_mediators.tsv`. One with traits
        also has `traits.tsv` and `true_trait_edges.tsv`.

        Parameters
        ----------
        folder : str or os.PathLike
            Where to write. It is made if need be, and files of the same names are replaced.

        Raises
        ------
        OSError
            If a file cannot be written.

        Examples
        --------
        >>> import tempfile
        >>> from pathlib import Path
        >>> import cggm
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     cggm.simulate.study(samples=50, snps=100, genes=30).write(folder)
        ...     sorted(path.name for path in Path(folder).glob("genotypes.*"))
        ['genotypes.bed', 'genotypes.bim', 'genotypes.fam']
        """
        folder = Path(folder)
        samples = _sample_names(len(self.X))
        snps, genes = self.snps.snp.to_numpy(), self.genes.gene_id.to_numpy()
        write_text(folder / "genotypes.fam", "".join(f"{s} {s} 0 0 0 -9\n" for s in samples))
        lines = (f"{s.chrom}\t{s.snp}\t0\t{s.position}\tA\tG\n" for s in self.snps.itertuples())
        write_text(folder / "genotypes.bim", "".join(lines))
        with atomic_write(folder / "genotypes.bed") as temporary:
            temporary.write_bytes(_as_bed(self.X, self._missing))

        network, theta = sp.triu(self.precision, 1, format="coo"), self.theta.tocoo()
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
                {"snp": snps[theta.row], "gene": genes[theta.col], "theta": theta.data}
            ),
        }
        for name, table in tables.items():
            write_text(folder / f"{name}.tsv", _as_tsv(table))
        for name, text in self._extras.items():
            write_text(folder / name, text)


def _sample_names(count: int) -> list[str]:
    return [f"S{k + 1:04}" for k in range(count)]


def _as_tsv(table: pd.DataFrame) -> str:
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
    """Simulate an eQTL study, with linked SNPs, gene modules, cis effects and trans hotspots.

    The SNPs lie on five chromosomes, in blocks of linkage disequilibrium. The genes form modules of
    about 30, with no network edge between modules. Seven genes in ten have a cis SNP, and each of
    three hotspots acts on a twelfth of the genes.

    Parameters
    ----------
    samples : int, default 500
        The number of individuals.
    snps : int, default 5000
        The number of SNPs.
    genes : int, default 300
        The number of genes.
    effect : float, default 1.0
        Multiplies every SNP's effect. At 0, expression has no genetic part.
    seed : int, default 0
        The random seed.
    pathways : bool, default False
        Whether to add gene sets that match the modules, and a fourth hotspot, which acts through
        a mediator gene.
    traits : int, default 0
        The number of traits to add, each caused by up to three genes. They appear only in the
        files that `write` makes, and change nothing else.

    Returns
    -------
    SimulatedStudy
        `X`, `Y`, the true `precision` and `theta`, and the tables `snps` and `genes`. Its
        `write` method makes the files that the workflow reads.

    Raises
    ------
    InputError
        If `samples`, `snps` or `genes` is below 2.

    Examples
    --------
    >>> import cggm
    >>> data = cggm.simulate.study(samples=50, snps=100, genes=30)
    >>> data.X.shape, data.Y.shape
    ((50, 100), (50, 30))
    >>> cggm.simulate.study(samples=50, snps=100, genes=30, effect=0).theta.nnz
    0
    """
    require_sizes(samples=samples, snps=snps, genes=genes)
    random = np.random.default_rng(seed)
    chrom = 1 + np.arange(snps) * _CHROMOSOMES // snps
    snp_table = _draw_snp_table(chrom, random)
    x = _draw_genotypes(samples, chrom, random)
    snp_sd = x.std(0)

    cis_snps = random.integers(snps, size=genes)  # the SNP that each gene is placed beside
    gene_table = _draw_gene_table(snp_table, cis_snps, random)
    theta = _draw_theta(cis_snps, snp_sd, effect, random)
    modules = np.array_split(np.arange(genes), max(1, genes // _GENES_PER_MODULE))
    blocks = [_draw_module_precision(len(members), random) for members in modules]

    # Pathways and traits have generators of their own, so that they change no other draw.
    extras = {}
    if pathways:
        pathway_random = np.random.default_rng([seed, 1])
        hotspot = _pathways.add_mediated_hotspot(
            modules[0], blocks[0], theta, snp_sd, effect, pathway_random
        )
        theta, snp = hotspot.theta, snp_table.iloc[hotspot.snp]
        _move_beside(gene_table, hotspot.cis_genes, snp, pathway_random)
        extras["gene_sets.gmt"] = _pathways.gene_sets(modules, gene_table.symbol, pathway_random)
        mediator = gene_table.gene_id[hotspot.mediator]
        extras["true_mediators.tsv"] = f"snp\tgene\n{snp.snp}\t{mediator}\n"

    y = _draw_expression(x, theta, modules, blocks, random)
    if traits:
        values, true_edges = _traits.draw_traits(
            traits, y, modules, gene_table.gene_id, np.random.default_rng([seed, 2])
        )
        values.insert(0, "sample_id", _sample_names(samples))
        extras |= {"traits.tsv": _as_tsv(values), "true_trait_edges.tsv": _as_tsv(true_edges)}

    batch = random.integers(2, size=samples)
    gene_means = random.uniform(5, 10, genes)
    batch_effects = random.normal(0, 0.7, genes)
    return SimulatedStudy(
        X=x,
        Y=y,
        precision=sp.block_diag([sp.csr_matrix(block) for block in blocks], "csr"),
        theta=theta,
        snps=snp_table,
        genes=gene_table,
        _batch=batch,
        _measured=gene_means + y + np.outer(batch, batch_effects),
        _missing=random.random(x.shape, np.float32) < _MISSING_CALL_SHARE,
        _extras=extras,
    )


def _draw_snp_table(chrom: Array, random: np.random.Generator) -> pd.DataFrame:
    """Name the SNPs, whose chromosomes are given, and draw their positions."""
    gaps = pd.Series(random.integers(1000, 2 * _MEAN_SNP_SPACING_BP, len(chrom)))
    names = [f"snp{k + 1:05}" for k in range(len(chrom))]
    return pd.DataFrame({"snp": names, "chrom": chrom, "position": gaps.groupby(chrom).cumsum()})


def _draw_gene_table(
    snps: pd.DataFrame, cis_snps: Array, random: np.random.Generator
) -> pd.DataFrame:
    """Name the genes, and place each a little after its SNP in `cis_snps`."""
    count = len(cis_snps)
    start = snps.position.to_numpy()[cis_snps] + random.integers(1, _MEAN_SNP_SPACING_BP, count)
    return pd.DataFrame(
        {
            "gene_id": [f"G{k + 1:05}" for k in range(count)],
            "chrom": snps.chrom.to_numpy()[cis_snps],
            "start": start,
            "end": start + random.integers(2000, 50_000, count),
            "symbol": [f"SIM{k + 1}" for k in range(count)],
        }
    )


def _move_beside(
    genes: pd.DataFrame, moved: Array, snp: pd.Series, random: np.random.Generator
) -> None:
    """Move the `moved` rows of the gene table to just after the SNP, in place."""
    shift = (
        snp.position
        + random.integers(1, _MEAN_SNP_SPACING_BP, len(moved))
        - genes.start[moved].to_numpy()
    )
    genes.loc[moved, ["start", "end"]] += shift[:, None]
    genes.loc[moved, "chrom"] = snp.chrom


def _draw_genotypes(samples: int, chrom: Array, random: np.random.Generator) -> Array:
    """Draw allele counts (samples × SNPs, int8), in blocks of linkage disequilibrium.

    Each of a sample's two haplotypes has a latent Gaussian, which follows an AR(1) process along
    the block. The haplotype carries the allele wherever that falls below a threshold.
    """
    x = np.empty((len(chrom), samples), np.int8)
    latent, frequency = np.zeros((2, samples)), 0.0
    for k in range(len(chrom)):
        new_block = (
            k == 0 or chrom[k] != chrom[k - 1] or random.random() < _NEW_LD_BLOCK_PROBABILITY
        )
        rho = 0.0 if new_block else _LD_CORRELATION
        latent = rho * latent + np.sqrt(1 - rho**2) * random.standard_normal((2, samples))
        if new_block:
            frequency = random.uniform(0.08, 0.5)
        x[k] = (latent < ndtri(frequency * random.uniform(0.7, 1.3))).sum(0)
    return x.T


def _draw_module_precision(size: int, random: np.random.Generator) -> Array:
    """Draw one module's block of Λ: about four edges per gene, mostly positive correlations."""
    linked = np.triu(random.random((size, size)) < 8 / size, 1)
    magnitudes = random.uniform(0.7, 1, linked.shape)
    signs = random.choice([1, -1], linked.shape, p=[0.7, 0.3])
    weights = linked * magnitudes * signs
    weights += weights.T
    # Dividing by the largest eigenvalue keeps the block positive definite.
    return np.eye(size) - 0.85 * weights / max(np.linalg.eigvalsh(weights)[-1], 1)


def _draw_theta(
    cis_snps: Array, snp_sd: Array, effect: float, random: np.random.Generator
) -> sp.csr_matrix:
    """Draw Θ (SNPs × genes): a cis SNP for most genes, and the trans hotspots.

    Each hotspot acts on a twelfth of the genes. Those are consecutive, so they share modules.
    """
    snps, genes = len(snp_sd), len(cis_snps)
    cis_genes = np.flatnonzero(random.random(genes) < _CIS_SHARE)
    sources, targets = [cis_snps[cis_genes]], [cis_genes]
    for _ in range(_HOTSPOTS):
        trans_genes = (random.integers(genes) + np.arange(max(1, genes // 12))) % genes
        sources.append(np.full(len(trans_genes), random.integers(snps)))
        targets.append(trans_genes)
    rows, columns = np.concatenate(sources), np.concatenate(targets)
    per_sd = random.uniform(0.25, 0.6, len(rows)) * random.choice([-1, 1], len(rows))
    per_copy = effect * per_sd / np.maximum(snp_sd[rows], _pathways.MIN_SNP_SD)
    theta = sp.csr_matrix((per_copy, (rows, columns)), (snps, genes))
    theta.eliminate_zeros()
    return theta


def _draw_expression(
    x: Array,
    theta: sp.csr_matrix,
    modules: list[Array],
    blocks: list[Array],
    random: np.random.Generator,
) -> Array:
    """Draw samples × genes from N(−Λ⁻¹Θᵀx, Λ⁻¹), where Λ has one of `blocks` for each module."""
    y = random.standard_normal((len(x), theta.shape[1]))
    x_theta = theta.T.dot(x.T).T
    for members, block in zip(modules, blocks, strict=True):
        noise = y[:, members] @ np.linalg.cholesky(block).T
        y[:, members] = np.linalg.solve(block, (noise - x_theta[:, members]).T).T
    return y


def _as_bed(x: Array, missing: Array) -> bytes:
    """Encode allele counts (samples × SNPs) as a SNP-major PLINK .bed file.

    A call takes two bits, lowest first: 00 is two copies of the allele in the .bim's column 5, 10
    is one, 11 is none, and 01 is missing.
    """
    padded_samples = len(x) + -len(x) % 4
    codes = np.zeros((x.shape[1], padded_samples), np.uint8)
    codes[:, : len(x)] = np.where(missing, 1, np.array([3, 2, 0], np.uint8)[x]).T
    packed = codes[:, 0::4] | codes[:, 1::4] << 2 | codes[:, 2::4] << 4 | codes[:, 3::4] << 6
    return b"\x6c\x1b\x01" + packed.astype(np.uint8).tobytes()

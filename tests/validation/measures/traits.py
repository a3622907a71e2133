"""On simulated studies with known paths: the trait layer's false share, and each trait's locus."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from bed_reader import to_bed

from tests.support.stages import result_table, run_stages

_FAMILY, _SNPS, _GENES, _MODULE, _TRAITS, _BLOCK = 8, 1500, 300, 15, 10, 5


class Scenario(NamedTuple):
    missing: float = 0  # the share of trait values
    related: bool = False
    relatedness: bool = False  # the setting
    loading: float = 0.6  # of a module's factor; genes then correlate at about 0.25
    samples: int = 400


SCENARIOS = {
    "Complete": Scenario(),
    "A third missing": Scenario(missing=1 / 3),
    "Modules that correlate at 0.55": Scenario(loading=1.2),
    "Modules that correlate at 0.75": Scenario(loading=1.8),
    "Siblings, with `relatedness`": Scenario(related=True, relatedness=True),
    "Siblings, with `relatedness`, a third missing": Scenario(1 / 3, True, True),
    "Siblings, without it": Scenario(related=True),
}


def _genotypes(n: int, family: int, random: np.random.Generator) -> Any:
    """Siblings, or unrelated individuals, in linked blocks that are inherited whole."""
    blocks = _SNPS // _BLOCK
    latent = random.standard_normal((n // family, 2, 2, blocks, 1))
    latent = latent + 0.5 * random.standard_normal((n // family, 2, 2, blocks, _BLOCK))
    picks = random.integers(2, size=(n, 2, 1, blocks, 1))
    inherited = np.take_along_axis(np.repeat(latent > 0.4, family, axis=0), picks, axis=2)
    return inherited.sum((1, 2)).reshape(n, -1).astype(float)


def write_study(
    folder: Path, scenario: Scenario, seed: int
) -> tuple[dict[str, Any], set[tuple[str, str]], pd.DataFrame]:
    """Returns the settings, the true gene → trait edges, and each trait's `snp` and `sign`.

    This does not follow cggm's model. Modules share hidden factors. Each trait has three genes, of
    which one has a strong cis SNP; it also has shared noise, a sex effect, a skew, and an outlier.
    """
    random, n = np.random.default_rng(seed), scenario.samples
    x = _genotypes(n, _FAMILY if scenario.related else 1, random)
    z, sex = (x - x.mean(0)) / x.std(0), random.integers(2, size=n)

    def own(count: int) -> Any:
        """Of unit variance; among siblings, half of it is polygenic."""
        polygenic = z @ random.standard_normal((_SNPS, count)) / np.sqrt(_SNPS)
        noise = random.standard_normal((n, count))
        return (polygenic + noise) / np.sqrt(2) if scenario.related else noise

    home = np.arange(_GENES) * _SNPS // _GENES
    causes = random.permutation(_GENES)[: 3 * _TRAITS].reshape(_TRAITS, 3)
    cis = random.uniform(-0.3, 0.3, _GENES)
    cis[causes[:, 0]] = random.choice([-1.0, 1.0], _TRAITS)
    y = (
        own(_GENES)
        + scenario.loading * own(_GENES // _MODULE)[:, random.permutation(_GENES) // _MODULE]
    )
    y = y + z[:, home] * cis
    y /= y.std(0)
    effects = random.uniform(0.3, 0.5, causes.shape) * random.choice([-1, 1], causes.shape)
    traits = (y[:, causes] * effects).sum(2) + 0.85 * own(_TRAITS) + 0.5 * own(1) + sex[:, None]
    traits = np.exp(traits / 2)
    traits[random.integers(n, size=_TRAITS), np.arange(_TRAITS)] = 1e4
    traits[random.random(traits.shape) < scenario.missing] = np.nan

    samples = pd.Index([f"S{k:04}" for k in range(n)], name="sample")
    genes, names = [f"g{j:03}" for j in range(_GENES)], [f"t{k}" for k in range(_TRAITS)]
    places = {"chromosome": (1 + np.arange(_SNPS) * 10 // _SNPS).astype(str), "iid": list(samples)}
    places |= {"bp_position": 100_000 * (1 + np.arange(_SNPS)), "sid": np.arange(_SNPS).astype(str)}
    to_bed(folder / "genotypes.bed", x, properties=places)
    tables = {
        "expression": pd.DataFrame(y + np.outer(sex, random.normal(size=_GENES)), samples, genes),
        "traits": pd.DataFrame(traits, samples, names),
        "covariates": pd.DataFrame({"sex": sex}, samples),
    }
    settings: dict[str, Any] = {"genotypes": str(folder / "genotypes")}
    for name, table in tables.items():
        settings[name] = str(folder / f"{name}.tsv")
        table.to_csv(settings[name], sep="\t", float_format="%.5g")
    settings |= {"adjust": {"relatedness": scenario.relatedness}, "confidence": {"permutations": 0}}
    edges = {(genes[j], name) for name, row in zip(names, causes, strict=True) for j in row}
    loci = {"snp": home[causes[:, 0]], "sign": np.sign(cis[causes[:, 0]] * effects[:, 0])}
    return settings, edges, pd.DataFrame(loci, names)


def score(folder: Path, scenario: Scenario, seed: int) -> tuple[int, float, float, float]:
    """The edges, their false share and recall, and the share of traits with the right locus.

    An edge is false unless it names one of the trait's own three genes.
    """
    settings, true, loci = write_study(folder, scenario, seed)
    out = run_stages(settings, folder / "out", 1)
    edges, totals = result_table(out, "trait_edges"), result_table(out, "snp_traits")
    hits = len(true & set(zip(edges.gene, edges.trait, strict=True)))
    strongest = totals.loc[totals.total.abs().groupby(totals.trait).idxmax()].set_index("trait")
    strongest = strongest.reindex(loci.index)
    right = (strongest.snp // _BLOCK == loci.snp // _BLOCK) & (strongest.total * loci.sign > 0)
    return len(edges), (len(edges) - hits) / max(len(edges), 1), hits / len(true), right.mean()

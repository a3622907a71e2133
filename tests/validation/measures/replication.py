"""The rates of false replication and false difference, with and without shared individuals."""

from collections import Counter
from pathlib import Path

import numpy as np

from cggm.thresholds import CREDIBLE
from tests.support.stages import result_table, run_stages
from tests.support.studies import write_study

_SAMPLES, _SNPS, _GENES, _EFFECTS = 200, 1000, 300, 150
_SHARED_NOISE = 0.6  # the correlation of one individual's noise between the studies


def measure(folder: Path, seed: int, shared: float, changed: float) -> Counter[str]:
    """Count the verdicts on all SNP edges, of which about half are chance.

    A share of the second study's individuals is `shared`, and a share of the effects, `changed`, is
    absent there. The SNPs are unlinked, so an edge is true only if it was planted.
    """
    random, both = np.random.default_rng(seed), round(shared * _SAMPLES)
    chrom, position = 1 + np.arange(_SNPS) // 100, 3_000_000 * (1 + np.arange(_SNPS))
    homes = random.integers(_SNPS, size=_GENES)
    calls = random.binomial(2, 0.4, (2, _SAMPLES, _SNPS))
    noise = random.standard_normal((2, _SAMPLES, _GENES))
    calls[1, :both] = calls[0, :both]
    noise[1, :both] = (
        _SHARED_NOISE * noise[0, :both] + np.sqrt(1 - _SHARED_NOISE**2) * noise[1, :both]
    )
    slopes, causes = np.zeros((2, _SNPS, _GENES)), homes[:_EFFECTS].copy()
    causes[::2] = random.integers(_SNPS, size=len(causes[::2]))
    sizes = random.uniform(0.3, 1, _EFFECTS) * random.choice([-1, 1], _EFFECTS)
    slopes[:, causes, np.arange(_EFFECTS)] = sizes, sizes * (random.random(_EFFECTS) >= changed)

    files = []
    for k, name in enumerate(("first", "second")):
        (folder / name).mkdir(exist_ok=True)
        files.append(
            write_study(
                folder / name, calls[k], chrom, position, noise[k] + calls[k] @ slopes[k], homes
            )
        )
    second = {name: files[1][name] for name in ("genotypes", "expression")}
    settings = files[0] | {"replication": second, "confidence": {"permutations": 10}}
    edges = result_table(run_stages(settings, folder / "out", 1), "replication_snp_edges")
    first, then = slopes[:, edges.snp.str[3:].astype(int) - 1, edges.gene.str[1:].astype(int)]
    differs = edges.difference_q_value <= CREDIBLE
    verdicts = {
        "replicated": edges.replicated,
        "falsely replicated": edges.replicated & (then == 0),
        "in both": then != 0,
        "different": differs,
        "falsely different": differs & (first == then),
        "changed": first != then,
    }
    return Counter({name: int(chosen.sum()) for name, chosen in verdicts.items()})

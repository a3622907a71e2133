"""The time and the memory that a run is likely to take, for `cggm check`.

Unlike the requests in `resources.py`, which must never fall short, these aim at the middle.
"""

from typing import NamedTuple

from cggm.settings.definitions import Settings
from cggm.settings.fields import AUTO
from cggm.tuning.permutation_count import affordable
from cggm.tuning.run_cost import RunCost

# Seconds: for each genotype that is read, each value of expression, and each trait and gene.
_READ_GENOTYPE, _EXPRESSION_VALUE, _TRAIT_GENE = 2e-8, 2e-6, 1e-4
_TRAIT_JOBS = 6
_BIC_PATH = 3e-9  # for each sample and pair of genes
_SECOND_STUDY = 1.5  # times the reading of the first, whose size it is taken to have
_SERIAL_SHARE, _SERIAL_SECONDS = 0.35, 20  # of the time on two cores, that more cannot shorten
# Bytes: for the interpreter, each pair of genes, value of expression, candidate's call, and SNP.
_INTERPRETER, _GENE_PAIR, _VALUE, _CALL, _SNP = 3.5e8, 4, 50, 4, 150
_CANDIDATES_PER_GENE = 20


class Forecast(NamedTuple):
    seconds: float
    megabytes: float  # of the largest job


def forecast(
    samples: int, snps: int, genes: int, traits: int, settings: Settings, cores: int
) -> Forecast:
    """For a study of this size once it is filtered, with the solver already compiled."""
    cost = RunCost(
        samples, snps, genes, settings.penalty.uses_fdr, settings.adjust.relatedness is True
    )
    given = settings.confidence.permutations
    seconds = cost.seconds(affordable(cost) if given == AUTO else given)
    reading = samples * (_READ_GENOTYPE * snps + _EXPRESSION_VALUE * genes)
    seconds += reading * (1 + _SECOND_STUDY * bool(settings.replication.expression))
    if settings.penalty.network.by == "bic":
        seconds += _BIC_PATH * samples * genes**2
    seconds += settings.confidence.subsamples * (cost.seconds(0) - _SERIAL_SECONDS) / 2
    seconds += bool(traits) * _TRAIT_JOBS + _TRAIT_GENE * traits * genes
    shared = (1 - _SERIAL_SHARE) * (seconds - _SERIAL_SECONDS)
    solver: float = _GENE_PAIR * genes**2 + _VALUE * samples * genes
    solver += _CALL * samples * min(snps, _CANDIDATES_PER_GENE * genes)
    solver = min(solver, 1e6 * (settings.solver.memory_mb or solver))
    return Forecast(
        seconds - shared + shared * 2 / cores, (_INTERPRETER + solver + _SNP * snps) / 1e6
    )

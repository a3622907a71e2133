"""The time and the memory that a run is likely to take, for `cggm check`.

Unlike the requests in `resources.py`, which must never fall short, these aim at the middle. They
also decide how jobs share the cores. No result depends on them. Times are for one core of the
machine in docs/performance.md.
"""

from typing import NamedTuple

from cggm.pipeline.sharing import Work, share_cores
from cggm.settings.definitions import Settings
from cggm.thresholds import FEWEST_PERMUTATIONS, MAX_NOISE_RANK
from cggm.tuning.permutation_count import Design, permutation_count, samples_genome

# Seconds for each of the things named.
_READ_GENOTYPE_SECONDS = 2e-8
_EXPRESSION_VALUE_SECONDS = 8e-7
_SCANNED_PRODUCT_SECONDS = 2.4e-12  # of a sample, a SNP and a gene; linkage can halve it
_SCANNED_GENOTYPE_SECONDS = 4e-9
_FITTED_GENE_SECONDS = 3e-4
_FITTED_VALUE_SECONDS = 5e-6  # of a sample and a gene
_TESTED_GENE_SECONDS = 7e-4
_MAPPED_GENOTYPE_SECONDS = 4e-8
_DESCRIBED_GENE_SECONDS = 1.3e-3  # its edges' tests, its module and its rows of the tables
_GRAPHED_GENE_SECONDS = 5e-4
_REPORTED_GENE_SECONDS = 3e-4
_PLOTTED_GENE_SECONDS = 1.5e-4
_PLOTS_SECONDS = 4.5
_SHARED_NOISE_SECONDS = 8e-9  # of a sample, a gene, and a dimension of the genes' shared noise
_PERMUTATION_SECONDS = 0.02
_PERMUTED_VALUE_SECONDS = 1.5e-7
_WHITENED_VALUE_SECONDS = 8e-11  # of a pair of samples, and a SNP or a gene
_BIC_VALUE_SECONDS = 5e-9  # of a sample and a pair of genes
_JOB_START_SECONDS = 0.8
_OTHER_JOBS = 4  # Snakemake's own start, the summary and the like, which only start and end
_SERIAL_SHARE = 0.15  # of a job's time after its start
_SERIAL_READING_SHARE = 0.6
_SERIAL_GRAPHS_SHARE = 1 / 3
_SERIAL_REPORT_SHARE = 0.5
_SCANS_PER_FIT = 2
_SCANS_PER_TEST = 2.4  # of every gene
_SCANS_OF_MODULES = 0.8
_FDR_ROUNDS = 3

# Bytes for each of the things named.
_INTERPRETER_BYTES = 3.5e8
_GENE_PAIR_BYTES = 4
_EXPRESSION_VALUE_BYTES = 50
_CANDIDATE_GENOTYPE_BYTES = 4
_SNP_BYTES = 150
_CANDIDATES_PER_GENE = 20


class Forecast(NamedTuple):
    seconds: float
    megabytes: float  # of the largest job


class Workload(NamedTuple):
    """The work of the jobs that every run has, for a study of this size."""

    samples: int
    snps: int
    genes: int

    def reading(self) -> Work:
        each = _READ_GENOTYPE_SECONDS * self.snps + _EXPRESSION_VALUE_SECONDS * self.genes
        return _job(self.samples * each, _SERIAL_READING_SHARE)

    def fit(self, settings: Settings) -> Work:
        """With the refits to halves."""
        n, _, q = self
        fit = (_FITTED_GENE_SECONDS + _FITTED_VALUE_SECONDS * n) * q
        fit += _rounds(settings) * _SCANS_PER_FIT * self._scan_seconds()
        fit *= 1 + settings.confidence.subsamples / 2
        return _job(fit + (settings.penalty.network.by == "bic") * _BIC_VALUE_SECONDS * n * q**2)

    def shuffles(self, settings: Settings) -> Work:
        (n, p, q), wanted = self, settings.confidence.permutations
        mixed_model = settings.adjust.relatedness is True
        design = Design(n, p, q, settings.penalty.uses_fdr, mixed_model)
        count = genomes = permutation_count(wanted, design)
        if samples_genome(wanted, design):
            count, genomes = FEWEST_PERMUTATIONS, 1
        scan = self._scan_seconds() + mixed_model * _WHITENED_VALUE_SECONDS * n**2 * (p + q)
        rest = _PERMUTATION_SECONDS + _PERMUTED_VALUE_SECONDS * n * q
        return _job(_rounds(settings) * (genomes * scan + count * rest))

    def shared(self, settings: Settings, cores: int) -> tuple[float, dict[str, int]]:
        """The seconds of the jobs that can run side by side, and the cores that each should get."""
        fit, shuffles, signals = self.fit(settings), self.shuffles(settings), self.signals()
        with_fit = share_cores(fit, signals, cores)
        with_both = share_cores(fit.then(shuffles), signals, cores)
        # The shuffles take the fit's cores, or all of them if the signals are found by then.
        then_shuffles = with_fit._replace(seconds=with_fit.seconds + shuffles.seconds(cores))
        seconds, of_fit, of_signals = min(then_shuffles, with_both)
        drawing = share_cores(self.graphs(), self.plots(), cores)
        shares = {"fit": of_fit, "signals": of_signals, "permutation": of_fit}
        return seconds + drawing.seconds, shares | {
            "graphs": drawing.first,
            "plots": drawing.second,
        }

    def signals(self) -> Work:
        each = (
            _TESTED_GENE_SECONDS * self.genes + _MAPPED_GENOTYPE_SECONDS * self.samples * self.snps
        )
        return _job(each + _SCANS_PER_TEST * self._scan_seconds() + self._noise_seconds())

    def findings(self) -> Work:
        scans = _SCANS_OF_MODULES * self._scan_seconds()
        return _job(_DESCRIBED_GENE_SECONDS * self.genes + scans + self._noise_seconds() / 10)

    def graphs(self) -> Work:
        return _job(_GRAPHED_GENE_SECONDS * self.genes, _SERIAL_GRAPHS_SHARE)

    def plots(self) -> Work:
        return _job(_PLOTS_SECONDS + _PLOTTED_GENE_SECONDS * self.genes)

    def report(self) -> Work:
        return _job(
            _REPORTED_GENE_SECONDS * self.genes + self._noise_seconds() / 10, _SERIAL_REPORT_SHARE
        )

    def _scan_seconds(self) -> float:
        each = _SCANNED_PRODUCT_SECONDS * self.genes + _SCANNED_GENOTYPE_SECONDS
        return self.samples * self.snps * each

    def _noise_seconds(self) -> float:
        rank = min(self.samples, self.genes, MAX_NOISE_RANK)
        return _SHARED_NOISE_SECONDS * self.samples * self.genes * rank


def _rounds(settings: Settings) -> int:
    return _FDR_ROUNDS if settings.penalty.uses_fdr else 1


def _job(seconds: float, serial_share: float = _SERIAL_SHARE) -> Work:
    return Work(_JOB_START_SECONDS + serial_share * seconds, (1 - serial_share) * seconds)


def reading_seconds(samples: int, snps: int, genes: int) -> float:
    return Workload(samples, snps, genes).reading().seconds(1)


def tests_seconds(samples: int, snps: int, genes: int) -> float:
    """Those of every gene."""
    return Workload(samples, snps, genes).signals().seconds(1)


def forecast(
    samples: int, snps: int, genes: int, settings: Settings, cores: int, added_seconds: float = 0
) -> Forecast:
    """For a filtered study of this size, with the solver compiled. Other stages add their time."""
    work = Workload(samples, snps, genes)
    in_turn = work.reading().then(work.findings()).then(work.report()).then(_job(added_seconds))
    seconds = _OTHER_JOBS * _JOB_START_SECONDS + in_turn.seconds(cores)
    seconds += work.shared(settings, cores)[0]

    solver: float = _GENE_PAIR_BYTES * genes**2 + _EXPRESSION_VALUE_BYTES * samples * genes
    solver += _CANDIDATE_GENOTYPE_BYTES * samples * min(snps, _CANDIDATES_PER_GENE * genes)
    solver = min(solver, 1e6 * (settings.solver.memory_mb or solver))
    return Forecast(seconds, (_INTERPRETER_BYTES + solver + _SNP_BYTES * snps) / 1e6)

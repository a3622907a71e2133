"""Fitting a prepared study as its settings ask, and refitting it to permutations or subsamples."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from cggm._util.arrays import Array
from cggm._util.index_sets import IndexSets
from cggm.model import Model
from cggm.names import Names
from cggm.settings.for_jobs import FitSettings
from cggm.solver.machinery.threads import thread_pool
from cggm.solver.problem import Options, Problem, Solution
from cggm.stats.residuals import residual_dof
from cggm.study.cis import classify_pairs, require_cis_pairs
from cggm.study.prepared_study import Study
from cggm.tuning.bic import Criterion, choose_by_bic
from cggm.tuning.cancelling import cancelling_edges
from cggm.tuning.checkpoint import Checkpoint, ResumableSolver
from cggm.tuning.edge_count.search import Outcome, Search
from cggm.tuning.fdr_search import search_fdr
from cggm.tuning.models import as_solution, as_stored_model
from cggm.tuning.null_edges import NullEdges
from cggm.tuning.permutation_count import samples_genome
from cggm.tuning.permutations import Permutations, design_of
from cggm.tuning.record import SearchRecord
from cggm.tuning.subsamples import fit_subsample

# At the default tolerance a network's edge count can still be a tenth off the optimum's.
_SEARCH_SLACK = 0.3


def _cis_snps(study: Study, settings: FitSettings) -> IndexSets | None:
    """Each gene's cis SNPs, or None if cis pairs have no penalty of their own.

    They always have one when `penalty.snp` is by fdr: under a single penalty, a rate cannot hold
    for trans edges without losing most cis edges.
    """
    if settings.penalty.cis is None and settings.penalty.snp.by != "fdr":
        return None
    cis = study.places.cis_snps(study.cis_window(settings.cis_window))
    has_pairs = bool(cis.sizes().any())
    if settings.penalty.cis is not None:
        require_cis_pairs(has_pairs)
    return cis if has_pairs else None


def solver_options(settings: FitSettings, memory_mb: float) -> Options:
    solver = settings.solver
    return Options(
        method=solver.method,
        tol=solver.tol,
        max_violation=solver.max_violation,
        penalize_diagonal=solver.penalize_diagonal,
        # A permutation is fitted while the search keeps its own state.
        memory_mb=memory_mb / 2 if settings.penalty.uses_fdr else memory_mb,
        seed=settings.seed,
        search_slack=_SEARCH_SLACK,
    )


def _problem_and_options(
    study: Study, settings: FitSettings, memory_mb: float
) -> tuple[Problem, Options]:
    problem = Problem(study.genotypes(), study.array("expression"), _cis_snps(study, settings))
    return problem, solver_options(settings, memory_mb)


def _is_trans(study: Study, window: int, snps: Array, genes: Array) -> Array:
    return classify_pairs(study, snps, genes, window)[0] == "trans"


def fit_study(
    study: Study, settings: FitSettings, memory_mb: float, threads: int, checkpoint: Checkpoint
) -> tuple[Model, SearchRecord, NullEdges]:
    """The model, the record of its search, and its permutations if the search had to fit them."""
    problem, options = _problem_and_options(study, settings, memory_mb)

    def values(by: str) -> dict[str, float]:
        """The values of the penalty rules that go `by` this, for each kind of edge."""
        given = settings.penalty.rules()
        rules = {kind: given.get(kind, settings.penalty.snp) for kind in problem.kinds}
        return {kind: float(rule.value) for kind, rule in rules.items() if rule.by == by}

    per_gene = {kind: value * study.info.genes for kind, value in values("edges_per_gene").items()}
    targets = {kind: round(value) for kind, value in (values("edges") | per_gene).items()}
    nulls: list[Solution] = []
    with thread_pool(threads) as pool:
        search = Search(problem, options, pool, ResumableSolver(problem, options, pool, checkpoint))
        fixed, dof = values("lambda"), residual_dof(study.array("basis")) + 1
        bic_warnings: list[str] = []

        def fit(found: dict[str, float]) -> Outcome:
            """The first call settles the size of a network that is by BIC."""
            if values("bic") and "network" not in targets:
                criterion = partial(Criterion, problem, dof, values("bic")["network"], pool)
                chosen = choose_by_bic(search, criterion, fixed | found, targets, study.info.genes)
                targets["network"], bic_warnings[:] = chosen
            return search.run(fixed | found, targets, settings.penalty.tolerance)

        permutations = Permutations(study, problem, options, pool, searching=True)

        def permute(observed: Solution) -> list[Solution]:
            nulls[:] = permutations.fit_all(observed, settings)
            return nulls

        target_fdrs = values("fdr")
        if target_fdrs:
            window = study.cis_window(settings.cis_window)
            is_trans = partial(_is_trans, study, window)
            cancels = partial(cancelling_edges, study, problem.outputs, window)
            outcome = search_fdr(problem, target_fdrs, dof, fit, permute, is_trans, cancels=cancels)
        else:
            outcome = fit({})
    snps, genes = Names(study.snp_names), study.genes.gene.tolist()
    model = as_stored_model(outcome.solution, snps, genes, cis=problem.cis is not None)
    if problem.cis is not None and settings.penalty.cis is None:
        for trial in outcome.trials:  # unasked for, so they must not shift search.tsv's columns
            trial |= {name: trial.pop(name) for name in ("lambda_cis", "cis_edges")}
    named = {f"{kind}_edges": edges for kind, edges in targets.items()}
    return (
        model,
        SearchRecord(
            trials=outcome.trials, targets=named, warnings=bic_warnings + outcome.warnings
        ),
        NullEdges.of(nulls),
    )


@contextmanager
def permuting(
    study: Study, settings: FitSettings, memory_mb: float, threads: int
) -> Iterator[Permutations]:
    problem, options = _problem_and_options(study, settings, memory_mb)
    with thread_pool(threads) as pool:
        yield Permutations(study, problem, options, pool)


def tries_sample(study: Study, settings: FitSettings) -> bool:
    """Whether the permutations begin with a sample of the genome. That needs one penalty."""
    design = design_of(study.info, settings.penalty.uses_fdr)
    return settings.penalty.cis is None and samples_genome(settings.permutations, design)


def subsample_study(
    study: Study, model: Model, settings: FitSettings, memory_mb: float, index: int, threads: int
) -> Model:
    """The fit to subsample number `index`. It has no names."""
    problem, options = _problem_and_options(study, settings, memory_mb)
    with thread_pool(threads) as pool:
        solution = fit_subsample(study, problem, as_solution(model), index, options, pool)
    return as_stored_model(solution, [], [])

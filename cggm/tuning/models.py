"""Between the solver's bare solutions and the named models that users keep."""

from dataclasses import replace

from cggm.model import Model
from cggm.names import Names
from cggm.solver.problem import Penalties, Solution


def as_model(
    solution: Solution, snps: list[str] | Names, genes: list[str], cis: bool = False
) -> Model:
    """Without names, SNPs and genes are called by their numbers."""
    p, q = solution.theta.shape
    return Model(
        precision=solution.precision,
        theta=solution.theta.tocsr(),
        genes=genes or list(map(str, range(q))),
        snps=snps or Names.numbered(p),  # type: ignore[arg-type]
        lambda_network=solution.penalties.network,
        lambda_snp=solution.penalties.snp,
        lambda_cis=solution.penalties.cis if cis else None,
        objective=solution.objective,
        converged=solution.converged,
        history=solution.history,
    )


def as_solution(model: Model) -> Solution:
    penalties = Penalties(
        model.lambda_network, model.lambda_snp, model.lambda_cis or model.lambda_snp
    )
    matrices = model.precision, model.theta.tocsc()
    return Solution(*matrices, penalties, model.objective, model.converged, model.history)


def as_stored_model(
    solution: Solution, snps: list[str] | Names, genes: list[str], cis: bool = False
) -> Model:
    """Without its times, so that a repeated run gives the same file."""
    history = [{k: v for k, v in step.items() if k != "seconds"} for step in solution.history]
    return as_model(replace(solution, history=history), snps, genes, cis)

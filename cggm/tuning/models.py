"""Between the solver's bare solutions and the named models that users keep."""

from dataclasses import replace

from cggm.model import Model
from cggm.names import Names
from cggm.solver.problem import Penalties, Solution


def as_model(
    solution: Solution, snps: list[str] | Names, genes: list[str], cis: bool = False
) -> Model:
    """The model of a solution. If no names are given, SNPs and genes are called by their numbers.

    `cis` says whether cis pairs had a penalty of their own.
    """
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
    return Solution(
        precision=model.precision,
        theta=model.theta.tocsc(),
        penalties=penalties,
        objective=model.objective,
        converged=model.converged,
        history=model.history,
    )


def as_stored_model(
    solution: Solution, snps: list[str] | Names, genes: list[str], cis: bool = False
) -> Model:
    """`as_model`, without the history's times, so that a repeated run writes the same file."""
    history = [{k: v for k, v in step.items() if k != "seconds"} for step in solution.history]
    return as_model(replace(solution, history=history), snps, genes, cis)

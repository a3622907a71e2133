"""The solver's memory budget, from the settings, the job's request and the machine's limits."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from cggm.errors import InputError
from cggm.pipeline.resources import INTERPRETER_MB

if TYPE_CHECKING:
    from cggm.study.prepared_study import Study

log = logging.getLogger("cggm")

_MIN_SOLVER_SHARE = 1 / 3  # of a job's memory, that goes to the solver


@contextmanager
def budgeted(rule: str, study: "Study", setting: float | None, job_mb: Any) -> Iterator[float]:
    """Yield the solver's budget, given the `setting` of solver.memory_mb."""
    _ = study.store  # mapped now, since `ulimit -v` counts it
    budget = solver_budget(setting, job_mb)
    with explained_budget(rule, budget, setting, job_mb):
        yield budget


@contextmanager
def explained_budget(
    rule: str, budget: float, setting: float | None, job_mb: Any
) -> Iterator[None]:
    """If the budget proves too small, say what the user should raise."""
    from cggm.solver.machinery.budget import BudgetError

    try:
        yield
    except BudgetError as error:
        # The solver that refused may have had only a part of the budget.
        needed = math.ceil(error.needed_mb * budget / error.memory_mb)
        if budget == setting:
            limit, advice = f"solver.memory_mb is {budget:g}", f"Raise it to at least {needed}"
        elif isinstance(job_mb, int | float) and budget == round(_solver_share(job_mb)):
            limit = f"The {rule} job asked for {job_mb:g} MB"
            advice = f"Ask for more, with --set-resources {rule}:mem_mb={_job_mb_for(needed)}"
        else:
            limit = f"The machine, or a limit such as ulimit -v, leaves the solver {budget:g} MB"
            # There the solver takes little over half of any increase.
            more = max(2 * (needed - budget), _job_mb_for(needed) - _job_mb_for(budget))
            advice = f"Allow the job at least {math.ceil(more)} MB more"
        raise InputError(f"{limit}, too little for {error.what}. {advice}{error.remedy}.") from None


def solver_budget(setting: float | None, job_mb: Any) -> float:
    """Return the megabytes that the solver may use in a job that asked for `job_mb`.

    That is `solver.memory_mb`, if it is set and the system allows it. Otherwise it is what the job
    has, less the interpreter's share, and never more than most of the machine. `job_mb` is no
    number if the job asked for nothing, or Snakemake has yet to work it out.
    """
    from cggm.solver.machinery.budget import MB, machine_memory_mb
    from cggm.solver.machinery.memory_limits import allowed_bytes, slurm_bytes

    allowed = allowed_bytes() / MB
    if setting and setting > allowed:
        log.warning(
            "solver.memory_mb is %g, but the job may use only %d MB, so the solver keeps to that. "
            "Lower the setting, or give the job more.",
            setting,
            allowed,
        )
        return round(_solver_share(allowed))
    if setting:
        return setting
    if not isinstance(job_mb, int | float):
        return round(min(_solver_share(allowed), machine_memory_mb()))
    # Slurm reserves what the job asked for, so no margin need be kept there for other processes.
    granted = math.isfinite(slurm_bytes()) and job_mb <= allowed
    ceiling = machine_memory_mb(limited=not granted)
    return round(min(_solver_share(min(job_mb, allowed)), ceiling))


def _solver_share(job_mb: float) -> float:
    return max(job_mb - INTERPRETER_MB, job_mb * _MIN_SOLVER_SHARE)


def _job_mb_for(solver_mb: float) -> int:
    """The inverse of `_solver_share`."""
    return math.ceil(min(solver_mb + INTERPRETER_MB, solver_mb / _MIN_SOLVER_SHARE))

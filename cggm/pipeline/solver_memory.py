"""The solver's memory budget, from the settings, the job's request and the machine's limits."""

import logging
import math
from typing import Any

from cggm.pipeline.resources import INTERPRETER_MB
from cggm.settings.definitions import Settings

log = logging.getLogger("cggm")


def solver_budget(settings: Settings, job_mb: Any) -> float:
    """Return the megabytes that the solver may use in a job that asked for `job_mb`.

    That is `solver.memory_mb`, if it is set and the system allows it. Otherwise it is what the job
    has, less the interpreter's share, and never more than most of the machine. `job_mb` is no
    number if the job asked for nothing, or Snakemake has yet to work it out.
    """
    from cggm.solver.machinery.budget import MB, machine_memory_mb
    from cggm.solver.machinery.memory_limits import allowed_bytes, slurm_bytes

    def solver_share(megabytes: float) -> float:
        return max(megabytes - INTERPRETER_MB, megabytes / 3)

    allowed, setting = allowed_bytes() / MB, settings.solver.memory_mb
    if setting and setting > allowed:
        log.warning(
            "solver.memory_mb is %g, but the job may use only %d MB, so the solver keeps to that. "
            "Lower the setting, or give the job more.",
            setting,
            allowed,
        )
        return round(solver_share(allowed))
    if setting:
        return setting
    if not isinstance(job_mb, int | float):
        return round(min(solver_share(allowed), machine_memory_mb()))
    # Slurm reserves what the job asked for, so no margin need be kept there for other processes.
    granted = math.isfinite(slurm_bytes()) and job_mb <= allowed
    ceiling = machine_memory_mb(limited=not granted)
    return round(min(solver_share(min(job_mb, allowed)), ceiling))

"""How much memory the solver may use in a job."""

import logging
import math
from typing import Any

from cggm.pipeline.resources import INTERPRETER_MB
from cggm.settings.definitions import Settings

log = logging.getLogger("cggm")


def solver_budget(settings: Settings, job_mb: Any) -> float:
    """Without `memory_mb`, the solver gets what the job has, less the interpreter's share."""
    from cggm.solver.machinery.budget import MB, machine_memory_mb
    from cggm.solver.machinery.memory_limits import allowed_bytes, slurm_bytes

    def share(megabytes: float) -> float:
        return max(megabytes - INTERPRETER_MB, megabytes / 3)

    allowed, chosen = allowed_bytes() / MB, settings.solver.memory_mb
    if chosen and chosen > allowed:
        log.warning(
            "solver.memory_mb is %g, but the job may use only %d MB, so the solver keeps to that. "
            "Lower the setting, or give the job more.",
            chosen,
            allowed,
        )
        return round(share(allowed))
    if chosen or not isinstance(job_mb, int | float):
        return chosen or round(min(share(allowed), machine_memory_mb()))
    # What Slurm granted at the job's own request need not be shared with anything.
    granted = math.isfinite(slurm_bytes()) and job_mb <= allowed
    return round(min(share(min(job_mb, allowed)), machine_memory_mb(limited=not granted)))

"""A search's last finished fit, kept on disk so that a killed search need not start again."""

import hashlib
import json
import logging
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from cggm._util.files import atomic_write
from cggm.solver.problem import Penalties, Solution

log = logging.getLogger(__name__)

Trials = list[dict[str, Any]]


class Checkpoint:
    """The file at `path`. One from a search with another `identity`, its inputs, is ignored."""

    def __init__(self, path: Path, identity: Any) -> None:
        self._path = path
        self._digest = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()

    def save(self, trials: Trials, solution: Solution) -> None:
        arrays: dict[str, Any] = {"about": json.dumps([self._digest, trials, solution.penalties])}
        for name in ("precision", "theta"):
            listed = getattr(solution, name).tocoo()
            arrays |= {
                name: listed.data,
                f"{name}_at": [listed.row, listed.col],
                f"{name}_shape": listed.shape,
            }
        with atomic_write(self._path) as temporary, temporary.open("wb") as file:
            np.savez(file, **arrays)

    def load(self) -> tuple[Trials, Solution] | None:
        """The trials so far and the last fit, or None if there is nothing to resume."""
        try:
            with self._path.open("rb") as file, np.load(file) as stored:
                digest, trials, penalties = json.loads(str(stored["about"]))
                precision, theta = (
                    sp.csr_matrix(
                        (stored[name], tuple(stored[f"{name}_at"])), tuple(stored[f"{name}_shape"])
                    )
                    for name in ("precision", "theta")
                )
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None
        if digest != self._digest:
            return None
        log.info("Resuming the search after fit %d", len(trials))
        return trials, Solution(
            precision=precision,
            theta=theta.tocsc(),
            penalties=Penalties(*penalties),
            objective=np.nan,
            converged=False,
            exact=False,
        )

    def remove(self) -> None:
        self._path.unlink(missing_ok=True)

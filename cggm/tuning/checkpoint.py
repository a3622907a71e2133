"""Resuming a search that was killed, so that it ends exactly where an undisturbed one would.

Where a fit ends depends on all that the solver holds, and not only on Λ and Θ. So the checkpoint
has the whole solver, and the answers that it has given so far. A resumed search starts from the
beginning, is given those answers again at no cost, and goes on with that solver.
"""

import copy
import hashlib
import json
import logging
import pickle
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

import scipy.sparse as sp

from cggm._util.files import atomic_write
from cggm._util.snapshot import load_snapshot, save_snapshot
from cggm.errors import InputError
from cggm.solver.base import Solver, create_solver
from cggm.solver.machinery.jit import build_key
from cggm.solver.machinery.threads import Pool
from cggm.solver.problem import Gradients, Options, Penalties, Problem, Solution
from cggm.solver.stopping import FULL, Effort

log = logging.getLogger(__name__)

# A checkpoint is as large as the solver's memory, so a short search is better repeated than saved.
_MIN_SECONDS_BETWEEN_SAVES = 120
_MAX_SHARE_OF_TIME = 0.05  # that goes to saving


class Checkpoint:
    """The file at `path`. One from a search with another `identity`, its inputs, is ignored."""

    def __init__(self, path: Path, identity: Any) -> None:
        self._path = path
        self._digest = hashlib.sha256(json.dumps([identity, build_key()]).encode()).digest()
        self._due = time.monotonic() + _MIN_SECONDS_BETWEEN_SAVES

    def is_due(self) -> bool:
        return time.monotonic() > self._due

    def save_if_due(self, state: Any, shared: list[Any]) -> None:
        if not self.is_due():
            return
        began = time.monotonic()
        try:
            with atomic_write(self._path) as temporary, temporary.open("wb") as file:
                file.write(self._digest)
                save_snapshot(state, shared, file)
        except OSError as error:  # the search itself can do without
            log.info("The search's checkpoint was not saved: %s", error)
        pause = (time.monotonic() - began) / _MAX_SHARE_OF_TIME
        self._due = time.monotonic() + max(pause, _MIN_SECONDS_BETWEEN_SAVES)

    def load(self, shared: list[Any]) -> Any:
        """What was last saved, or None if there is nothing to resume."""
        try:
            with self._path.open("rb") as file:
                is_ours = file.read(len(self._digest)) == self._digest
                return load_snapshot(shared, file) if is_ours else None
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    def remove(self) -> None:
        self._path.unlink(missing_ok=True)


class ResumableSolver:
    """A `Solver` that keeps a checkpoint, and resumes from it if there is one."""

    def __init__(
        self, problem: Problem, options: Options, pool: Pool, checkpoint: Checkpoint
    ) -> None:
        self._checkpoint, self._shared = checkpoint, [problem, problem.inputs, pool]
        earlier = checkpoint.load(self._shared)
        self._solver: Solver
        self._answers: list[Any]
        self._solver, self._answers = earlier or (create_solver(problem, options, pool), [])
        self._to_repeat = deque(self._answers)
        if fits := sum(isinstance(answer, Solution) for answer in self._answers):
            log.info("Resuming the search after fit %d", fits)

    def solve(self, penalties: Penalties, effort: Effort = FULL) -> Solution:
        is_new = not self._to_repeat
        solution = self._answer(lambda: self._solver.solve(penalties, effort))
        if is_new:
            self._checkpoint.save_if_due((self._solver, self._answers), self._shared)
        return solution

    def restart(self, precision: sp.spmatrix, theta: sp.spmatrix) -> None:
        self._answer(lambda: self._solver.restart(precision, theta))

    def largest_gradients(self) -> dict[str, Gradients]:
        return self._answer(self._solver.largest_gradients)

    def renew_working_set(self, penalties: Penalties) -> None:
        self._answer(lambda: self._solver.renew_working_set(penalties))

    def working_set_is_truncated(self, penalties: Penalties) -> bool:
        return self._answer(lambda: self._solver.working_set_is_truncated(penalties))

    def _answer(self, ask: Callable[[], Any]) -> Any:
        """The next answer from before the search was killed, or else a new one.

        A refusal is an answer too, since a search can go on from one.
        """
        if self._to_repeat:
            answer = self._to_repeat.popleft()
            if isinstance(answer, InputError):
                raise answer
            return answer
        try:
            self._answers.append(ask())
        except InputError as refusal:
            self._answers.append(copy.copy(refusal))  # its traceback would keep arrays alive
            raise
        return self._answers[-1]

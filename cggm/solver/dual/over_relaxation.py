"""Successive over-relaxation: how far past its own optimum a sweep pushes each gene."""

import numpy as np

_MAX_STEP = 1.8
_SLOW_CONVERGENCE_RATE = 0.45  # a sweep that leaves a larger share of the change lengthens the step
# The step goes this share of the way from Young's optimum to 2. Early sweeps overstate the speed of
# convergence, and a step that is too long costs less than one that is too short.
_STEP_OVERSHOOT = 0.3
# While the change is a larger share of the parameters than this, a long step could break Σ.
_MAX_CHANGE_TO_RELAX = 0.03


class OverRelaxation:
    """Chooses `step`, which is 1 in a plain sweep. Those crawl if many genes share a factor."""

    def __init__(self) -> None:
        self._best = 1.0
        self.start_over()

    def start_over(self) -> None:
        """Go back to plain steps, since the next changes will not be comparable with the last."""
        self.step, self._changes = 1.0, list[float]()

    def observe(self, change: float) -> None:
        """Take a sweep's change. How fast those shrink gives the best step, by Young's formula."""
        self._changes.append(change)
        if change > _MAX_CHANGE_TO_RELAX:
            self.start_over()
        elif self.step < self._best:
            self.step, self._changes = self._best, []
        elif len(self._changes) >= 3:
            rate, step = change / max(self._changes[-2], 1e-300), self.step
            if max(_SLOW_CONVERGENCE_RATE, (step - 1) ** 0.75) < rate < 1:
                radius = (rate + step - 1) / (step * rate**0.5)
                young = 2 / (1 + np.sqrt(max(1 - radius**2, 0)))
                self._best = min(young + _STEP_OVERSHOOT * (2 - young), _MAX_STEP)
                self.step, self._changes = self._best, []

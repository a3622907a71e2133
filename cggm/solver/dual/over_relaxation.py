"""Successive over-relaxation: how far past its own optimum a sweep pushes each gene."""

import numpy as np

_LONGEST_STEP = 1.8
_SLOW_RATIO = 0.45  # a sweep that leaves more of the change than this calls for longer steps
_OVERSHOOT = 0.3  # early rates are too hopeful, and a step too long costs less than one too short
_SAFE_CHANGE = 0.03  # until the change is this small a share of Λ, a long step could break Σ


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
        if change > _SAFE_CHANGE:
            self.start_over()
        elif self.step < self._best:
            self.step, self._changes = self._best, []
        elif len(self._changes) >= 3:
            rate, step = change / max(self._changes[-2], 1e-300), self.step
            if max(_SLOW_RATIO, (step - 1) ** 0.75) < rate < 1:
                radius = (rate + step - 1) / (step * rate**0.5)
                young = 2 / (1 + np.sqrt(max(1 - radius**2, 0)))
                self._best = min(young + _OVERSHOOT * (2 - young), _LONGEST_STEP)
                self.step, self._changes = self._best, []

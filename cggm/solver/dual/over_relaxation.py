"""Successive over-relaxation: how far past its own optimum a sweep pushes each gene."""

import numpy as np

_LONGEST_STEP = 1.8
_SLOW_RATIO = 0.45  # a sweep that leaves more of the gap than this calls for longer steps
_OVERSHOOT = 0.3  # early rates are too hopeful, and a step too long costs less than one too short
_SAFE_GAP = 0.03  # until the gap is this small a share of Λ, a long step could break Σ


class OverRelaxation:
    """Chooses `step`, which is 1 in a plain sweep. Those crawl if many genes share a factor."""

    def __init__(self) -> None:
        self._best = 1.0
        self.start_over()

    def start_over(self) -> None:
        """Go back to plain steps, since the next gaps will not be comparable with the last."""
        self.step, self._gaps = 1.0, list[float]()

    def observe(self, gap: float) -> None:
        """Take a sweep's gap. How fast the gaps shrink gives the best step, by Young's formula."""
        self._gaps.append(gap)
        if gap > _SAFE_GAP:
            self.start_over()
        elif self.step < self._best:
            self.step, self._gaps = self._best, []
        elif len(self._gaps) >= 3:
            rate, step = gap / max(self._gaps[-2], 1e-300), self.step
            if max(_SLOW_RATIO, (step - 1) ** 0.75) < rate < 1:
                radius = (rate + step - 1) / (step * rate**0.5)
                young = 2 / (1 + np.sqrt(max(1 - radius**2, 0)))
                self._best = min(young + _OVERSHOOT * (2 - young), _LONGEST_STEP)
                self.step, self._gaps = self._best, []

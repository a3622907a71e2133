"""How far past its own optimum each gene is pushed."""

import numpy as np

_LONGEST_STEP = 1.8
_SLOW = 0.45  # a sweep that leaves more of the gap than this calls for longer steps
_BOLDNESS = 0.3  # early rates are too hopeful, and a step too long costs less than one too short
_CALM = 0.03  # until the gap is this small a share of Λ, a long step could break Σ


class Relaxation:
    """Successive over-relaxation. A factor that many genes share makes plain sweeps crawl."""

    def __init__(self) -> None:
        self._best = 1.0
        self.start_over()

    def start_over(self) -> None:
        """The next gaps will not be comparable with the last."""
        self.step, self._gaps = 1.0, list[float]()

    def observe(self, gap: float) -> None:
        """Young's best step follows from how fast the gap shrinks under the present one."""
        self._gaps.append(gap)
        if gap > _CALM:
            self.start_over()
        elif self.step < self._best:
            self.step, self._gaps = self._best, []
        elif len(self._gaps) >= 3:
            rate, step = gap / max(self._gaps[-2], 1e-300), self.step
            if max(_SLOW, (step - 1) ** 0.75) < rate < 1:
                radius = (rate + step - 1) / (step * rate**0.5)
                young = 2 / (1 + np.sqrt(max(1 - radius**2, 0)))
                self._best = min(young + _BOLDNESS * (2 - young), _LONGEST_STEP)
                self.step, self._gaps = self._best, []

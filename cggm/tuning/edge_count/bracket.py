"""Bracketing one penalty while the others stand still. It is slow, but cannot fail to end."""

import math
from typing import Literal

Obstacle = Literal["groups", "too dense", "no more edges"]

# Steps and widths are in log penalty.
_MIN_STEP = 0.002
_MAX_STEP = 1.5
_MIN_WIDTH = 1e-7  # a fit cannot tell the ends of a narrower bracket apart
_MIN_WIDTH_IF_TOO_DENSE = 0.05  # fits that are too dense are slow, so such a bracket ends sooner


class Bracket:
    """Points are log penalties, and errors log(count / target). `slope` is a guess, below 0."""

    def __init__(self, slope: float, floor: float) -> None:
        self._slope, self._floor = slope, floor
        self._dense: tuple[float, float] | None = None  # (point, error) with too many edges
        self._sparse: tuple[float, float] | None = None
        self._step, self._halve = 0.0, True

    @property
    def width(self) -> float:
        return self._sparse[0] - self._dense[0] if self._dense and self._sparse else math.inf

    def is_steep(self, tolerance: float) -> bool:
        """Whether the count crosses the whole tolerance where it should hardly move."""
        return self.width * -self._slope < tolerance / 4

    def next_point(self, point: float, error: float) -> float | Obstacle:
        """Given a fit that missed its target, the point to try next, or why there is none.

        The error is infinite if the fit was too dense to converge.
        """
        if error > 0:
            self._dense = point, error
        else:
            self._sparse = point, error
        if not (self._dense and self._sparse):
            return self._widen(point, error)
        if math.isinf(self._dense[1]):
            return (
                "too dense"
                if self.width < _MIN_WIDTH_IF_TOO_DENSE
                else self._dense[0] + self.width / 2
            )
        if self.width < _MIN_WIDTH:
            return "groups"
        # Interpolation is quick where the count is smooth, and halving is sure where it is not.
        self._halve = not self._halve
        share = 0.5 if self._halve else self._dense[1] / (self._dense[1] - self._sparse[1])
        return self._dense[0] + self.width * min(max(share, 0.1), 0.9)

    def _widen(self, point: float, error: float) -> float | Obstacle:
        """Step outwards, ever further, until the target has a fit on each side."""
        if error < 0 and point <= self._floor:
            return "no more edges"
        expected = min(abs(error / self._slope), 0.2)
        self._step = min(max(expected, 2 * self._step, _MIN_STEP), _MAX_STEP)
        return max(point + math.copysign(self._step, error), self._floor)

"""Broyden's method on log edge counts, made safe for counts that are noisy and whole."""

from collections.abc import Callable

import numpy as np

from cggm._util.arrays import Array

_LONGEST_STEP = 0.35
_FAR, _GUIDED_STEPS = 0.2, 2  # in log count; and the first steps, which a guide may set

# From a log penalty and the log(count / target) there, a guess at the slope on the way to the
# target; or None. Where a count bends sharply, the slope of the last step says little of the next.
Guide = Callable[[float, float], float | None]


class Broyden:
    """Steps all the log penalties in `point` at once, each between too dense and too sparse.

    `lowest` is how far each may fall. It starts at `floor`, and rises if a fit proves too dense.
    """

    def __init__(
        self, point: Array, slopes: Array, lowest: Array, guides: dict[int, Guide]
    ) -> None:
        self.point, self.lowest, self.floor = point, lowest.copy(), lowest
        self._jacobian, self._guides, self._steps = np.diag(slopes), guides, 0
        self.forget_history()

    def forget_history(self) -> None:
        """Drop the brackets and the last step, since the next counts will not be comparable."""
        self._last: tuple[Array, Array] | None = None
        self._dense = np.full(len(self.point), -np.inf)
        self._sparse = np.full(len(self.point), np.inf)
        self._same_side = np.zeros(len(self.point), int)

    @property
    def slopes(self) -> Array:
        """The slope of each log count on its own log penalty."""
        return self._jacobian.diagonal()

    def at_lowest(self) -> Array:
        """Which penalties can fall no further."""
        return self.point <= self.lowest + 1e-9

    def retreat(self) -> None:
        """After a fit that was too dense, raise the penalty that has fallen furthest, for good."""
        axis = np.argmin(self.point - self.floor)
        self.point = self.point + _LONGEST_STEP * (np.arange(len(self.point)) == axis)
        self.lowest[axis] = self.point[axis]
        self.forget_history()

    def step(self, error: Array, moving: Array) -> bool:
        """Move the axes in the mask `moving`, given log(count / target). False if none can move."""
        point = self.point
        if self._last is not None:
            self._update_jacobian(point - self._last[0], error - self._last[1])
            self._same_side = np.where(error * self._last[1] > 0, self._same_side + 1, 0)
        self._follow_guides(error)
        self._last = point, error
        # An end that is never reached may be stale: another penalty has moved since.
        stale = self._same_side >= 2
        self._dense = np.where(error > 0, point, np.where(stale, -np.inf, self._dense))
        self._sparse = np.where(error < 0, point, np.where(stale, np.inf, self._sparse))

        step = np.zeros(len(error))
        step[moving] = np.linalg.solve(self._jacobian[np.ix_(moving, moving)], -error[moving])
        # Whatever the others are expected to do for it, a count that is off moves its own penalty.
        least = moving * -error / self.slopes / 4
        step = np.where(step * least > least**2, step, least)
        aim = point + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
        for k in np.flatnonzero(moving & np.isfinite(self._sparse - self._dense)):
            margin = 0.1 * (self._sparse[k] - self._dense[k])
            if (
                not self._dense[k] + margin * (error[k] < 0)
                < aim[k]
                < self._sparse[k] - margin * (error[k] > 0)
            ):
                aim[k] = (self._dense[k] + self._sparse[k]) / 2
        self.point = np.maximum(aim, self.lowest)
        return bool(np.abs(self.point - point).max() > 1e-6)

    def _follow_guides(self, error: Array) -> None:
        """Take the guides' slopes for the first long steps, until a target has been overshot."""
        self._steps += 1
        for axis, guide in self._guides.items():
            overshot = self._last is not None and self._last[1][axis] * error[axis] < 0
            if self._steps <= _GUIDED_STEPS and abs(error[axis]) > _FAR and not overshot:
                self._jacobian[axis, axis] = (
                    guide(self.point[axis], error[axis]) or self.slopes[axis]
                )

    def _update_jacobian(self, moved: Array, change: Array) -> None:
        """Broyden's update, kept near a diagonal of falling counts."""
        slopes = self._jacobian.diagonal().copy()
        trust = np.where(np.eye(len(moved), dtype=bool), 1, 0.2) * moved
        surprise = (change - self._jacobian @ moved) / (trust @ moved + 1e-5)
        self._jacobian += trust * surprise[:, None]
        slopes = np.clip(np.clip(self._jacobian.diagonal(), 2.5 * slopes, 0.4 * slopes), -100, -0.3)
        cross = 0.4 * np.sqrt(np.outer(slopes, slopes))
        self._jacobian = np.clip(self._jacobian, -cross, cross)
        np.fill_diagonal(self._jacobian, slopes)

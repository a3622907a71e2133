"""Broyden's method on log edge counts, made safe for counts that are noisy and whole."""

from collections.abc import Callable

import numpy as np

from cggm._util.arrays import Array

_MAX_STEP = 0.35  # in log penalty, like the other steps
_STEEPEST_SLOPE = -100  # of a log count on its log penalty
_MIN_LEAP_LOG_COUNT = 1  # a larger change is more than noise or another penalty would cause
_MAX_STEP_ABOVE_CHANCE = 1  # downward, while the penalty is above `by_chance`
_MAX_STEP_NEAR_CHANCE = 0.08
_MIN_GUIDED_LOG_ERROR = 0.2  # a guide is followed only while a log count misses by more than this
_MAX_GUIDED_STEPS = 2  # and only for this many steps at the start

# From a log penalty and the log(count / target) there, a guess at the slope on the way to the
# target; or None. Where a count bends sharply, the slope of the last step says little of the next.
Guide = Callable[[float, float], float | None]


class Broyden:
    """Steps all the log penalties in `point` at once, each between too dense and too sparse.

    `lowest` is how far each may fall. It starts at `floor`, and rises if a fit proves too dense.
    `by_chance` is where chance alone would meet a target, or infinity if that is not known. A count
    rises gently down to there and then steeply, so steps are long above it, and short near it.
    """

    def __init__(
        self,
        point: Array,
        slopes: Array,
        lowest: Array,
        by_chance: Array,
        guides: dict[int, Guide],
    ) -> None:
        self.point, self.lowest, self.floor = point, lowest.copy(), lowest
        self._jacobian, self._guides, self._steps = np.diag(slopes), guides, 0
        self._by_chance = by_chance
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
        self.point = self.point + _MAX_STEP * (np.arange(len(self.point)) == axis)
        self.lowest[axis] = self.point[axis]
        self.forget_history()

    def step(self, error: Array, moving: Array) -> bool:
        """Move the axes in the mask `moving`, given log(count / target). False if none can move."""
        point = self.point
        if self._last is not None:
            self._update_jacobian(point - self._last[0], error - self._last[1])
            self._follow_leaps(point - self._last[0], self._last[1], error)
            self._same_side = np.where(error * self._last[1] > 0, self._same_side + 1, 0)
        self._follow_guides(error)
        self._last = point, error
        # An end that is never reached may be stale: another penalty has moved since.
        stale = self._same_side >= 2
        self._dense = np.where(error > 0, point, np.where(stale, -np.inf, self._dense))
        self._sparse = np.where(error < 0, point, np.where(stale, np.inf, self._sparse))

        step = self._newton_step(error, moving)
        # Whatever the others are expected to do for it, a count that is off moves its own penalty.
        least = moving * -error / self.slopes / 4
        step = np.where(step * least > least**2, step, least)
        aim = point + self._allowed(step)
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

    def _newton_step(self, error: Array, moving: Array) -> Array:
        """Where a step is cut short, the other axes allow only for the part that is taken."""
        step, free = np.zeros(len(error)), moving.copy()
        for _ in range(int(free.sum())):  # each round fixes one more axis
            remaining = error + self._jacobian[:, ~free] @ step[~free]
            step[free] = np.linalg.solve(self._jacobian[np.ix_(free, free)], -remaining[free])
            allowed = self._allowed(step)
            if (allowed == step).all():
                break
            worst = np.argmax(np.abs(step - allowed))
            step[worst], free[worst] = allowed[worst], False
        return step

    def _allowed(self, step: Array) -> Array:
        """The step, cut short where it is too long."""
        above = self.point - self._by_chance
        down = np.where(above > 0, _MAX_STEP_ABOVE_CHANCE, _MAX_STEP)
        reach = np.maximum(np.abs(above), _MAX_STEP_NEAR_CHANCE)
        return np.clip(step, -np.minimum(reach, down), np.minimum(reach, _MAX_STEP))

    def _follow_guides(self, error: Array) -> None:
        """Take the guides' slopes for the first long steps, until a target has been overshot."""
        self._steps += 1
        for axis, guide in self._guides.items():
            overshot = self._last is not None and self._last[1][axis] * error[axis] < 0
            if (
                self._steps <= _MAX_GUIDED_STEPS
                and abs(error[axis]) > _MIN_GUIDED_LOG_ERROR
                and not overshot
            ):
                self._jacobian[axis, axis] = (
                    guide(self.point[axis], error[axis]) or self.slopes[axis]
                )

    def _follow_leaps(self, moved: Array, before: Array, after: Array) -> None:
        """A count that has leapt over its target shows its slope, however much steeper that is."""
        change = after - before
        leapt = (before * after < 0) & (np.abs(change) > _MIN_LEAP_LOG_COUNT) & (change * moved < 0)
        for axis in np.flatnonzero(leapt):
            secant = max(change[axis] / moved[axis], _STEEPEST_SLOPE)
            self._jacobian[axis, axis] = min(secant, self.slopes[axis])

    def _update_jacobian(self, moved: Array, change: Array) -> None:
        """Broyden's update, kept near a diagonal of falling counts."""
        slopes = self._jacobian.diagonal().copy()
        trust = np.where(np.eye(len(moved), dtype=bool), 1, 0.2) * moved
        surprise = (change - self._jacobian @ moved) / (trust @ moved + 1e-5)
        self._jacobian += trust * surprise[:, None]
        slopes = np.clip(
            np.clip(self._jacobian.diagonal(), 2.5 * slopes, 0.4 * slopes), _STEEPEST_SLOPE, -0.3
        )
        cross = 0.4 * np.sqrt(np.outer(slopes, slopes))
        self._jacobian = np.clip(self._jacobian, -cross, cross)
        np.fill_diagonal(self._jacobian, slopes)

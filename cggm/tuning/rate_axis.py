"""One penalty's steps towards a false-discovery rate.

An edge's size tells at about what penalty it would vanish, so one round of fits foretells the rate
at every larger penalty. Only a real fit that meets the rate ends the search.
"""

from typing import Any, NamedTuple

import numpy as np

from cggm.solver.machinery.jit import Array
from cggm.tuning.rates import false_discovery_rate

_NEAR_ENOUGH = 0.8  # of the stated rate, which is never exceeded
_NARROW = 1.015  # penalties within this ratio give much the same model
_FORESEEABLE = 1.1  # up to this ratio of penalties, what is foretold is not looked into further
_LEAST_RISE = 0.002  # in log penalty; it doubles each time that it proves too little
_MOST_FALLS = 8


class Group(NamedTuple):
    """The penalties, sorted, at which some observed edges and their null rivals would vanish."""

    observed: Array
    nulls: Array  # of all the shuffles
    shuffles: int

    def counts(self, penalty: Any) -> tuple[Any, Any]:
        real, false = (len(exits) - np.searchsorted(exits, penalty) for exits in self[:2])
        return real, false

    def rate(self, penalty: Any) -> Any:
        return false_discovery_rate(*self.counts(penalty), self.shuffles)


class Axis:
    """`steepness` is about how fast log null edges fall with log penalty."""

    def __init__(self, rate: float, penalty: float, steepness: float) -> None:
        self.rate, self.penalty, self._steepness = rate, penalty, steepness
        self._too_low, self._passed = 0.0, np.inf
        self._falls, self._rise, self._settled = 0, _LEAST_RISE, False

    def update(self, groups: list[Group], hurry: bool) -> bool:
        """Take the edges at the present penalty. True if it will do; if not, it has moved."""
        worst = max(groups, key=lambda group: group.rate(self.penalty))
        rate = float(worst.rate(self.penalty))
        # Without a null edge, only more observed edges can lower an estimate.
        room_below = not self._too_low and self._falls < _MOST_FALLS and not hurry
        if rate > self.rate:
            if room_below and not len(worst.nulls) and not self._settled:
                self._fall(worst)
            else:
                self._climb(groups, hurry)
            return False

        self._passed = min(self._passed, self.penalty)
        self._settled |= hurry or rate >= _NEAR_ENOUGH * self.rate
        self._settled |= self.penalty < _NARROW * self._too_low or not (room_below or self._too_low)
        if self._settled:
            return True
        if room_below:
            self._fall(worst)
        else:
            self.penalty = float(np.sqrt(self._too_low * self.penalty))
        return False

    def _fall(self, group: Group) -> None:
        false = (len(group.nulls) + 1) / group.shuffles / max(len(group.observed), 1)
        step = abs(np.log(false / self.rate)) / self._steepness
        self.penalty *= float(np.exp(-np.clip(step, 0.01 if len(group.nulls) else 0.05, 0.25)))
        self._falls += 1

    def _climb(self, groups: list[Group], hurry: bool) -> None:
        aim = max(self._lowest_passing(groups), self.penalty * np.exp(self._rise))
        self._too_low, self._rise = self.penalty, min(2 * self._rise, 0.1 if hurry else 0.01)
        if self.penalty < self._passed < _NARROW * aim:
            aim, self._settled = self._passed, True
        self._settled |= aim < _FORESEEABLE * self.penalty
        self.penalty = float(aim)

    def _lowest_passing(self, groups: list[Group]) -> float:
        """Midway between two exits, since each is known only roughly."""
        exits = np.unique(np.concatenate([[self.penalty], groups[0].observed, groups[0].nulls]))
        between = np.concatenate([exits[:1], (exits[:-1] + exits[1:]) / 2, [exits[-1] * 1.01]])
        passes = np.all([group.rate(between) <= self.rate for group in groups], axis=0)
        return float(between[passes.argmax()])

"""What a job tells the terminal, beyond its warnings. Needs only the standard library."""

import logging
import time

PROGRESS, NOTICE = 15, 25  # log levels: how far a long step has got; a line that everyone sees
_QUIET_SECONDS = 1

log = logging.getLogger("cggm")


class Meter:
    """Reports the share of a step that is done, once the step has taken a while."""

    def __init__(self, step: str) -> None:
        self._step, self._percent, self._last = step, -1, time.monotonic()

    def reach(self, share: float) -> None:
        percent = int(100 * min(max(share, 0), 1))
        if percent > self._percent and time.monotonic() > self._last + _QUIET_SECONDS:
            log.log(PROGRESS, "%d%% %s", percent, self._step)
            self._percent, self._last = percent, time.monotonic()

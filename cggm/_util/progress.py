"""Progress reports from a job to the terminal. Needs only the standard library."""

import logging
import time

PROGRESS = 15  # the log level for how far a long step has got
NOTICE = 25  # the log level for a line that is always shown, but is not a warning
_QUIET_SECONDS = 1  # the least time before the first report, and between reports

log = logging.getLogger("cggm")


class ProgressMeter:
    """Logs the percentage of a step that is done, once the step has taken a while."""

    def __init__(self, step: str) -> None:
        self._step = step
        self._percent = -1
        self._reported_at = time.monotonic()

    def reach(self, share: float) -> None:
        """Note that `share` (0 to 1) of the step is done, and log it if a report is due."""
        percent = int(100 * min(max(share, 0), 1))
        if percent > self._percent and time.monotonic() > self._reported_at + _QUIET_SECONDS:
            log.log(PROGRESS, "%d%% %s", percent, self._step)
            self._percent, self._reported_at = percent, time.monotonic()

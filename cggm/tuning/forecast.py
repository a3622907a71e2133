"""An early warning that a fit is so dense that it will take long."""

import logging
import statistics
from typing import Any

log = logging.getLogger(__name__)

_LONG_SECONDS = 600
_TIMED = 5  # iterations, whose median leaves out compilation and the odd scan
_FIT_ITERATIONS, _SEARCH_ITERATIONS = 30, 50  # that a dense network usually takes
# An iteration tells of later ones if it has a third of their edges, or this many per gene.
# In a sparser network its time goes mostly to other work.
_FARTHEST, _TELLING = 3, 5
_GROWTH = 1.25  # an iteration's time goes about with this power of the network's edges
_CROWDED = 1 / 3  # edges per gene, for each sample; beyond this, iterations grow in proportion
_DENSE = 2  # edges per gene; a sparser network is slow only because the study is large


class Forecast:
    """Watches the iterations of a search, and warns once if they promise a long wait.

    `target` is the number of network edges sought, or None under a fixed penalty.
    """

    def __init__(self, samples: int, genes: int, target: int | None) -> None:
        self._samples, self._genes, self._target = samples, genes, target
        self._seconds: list[float] = []
        self._clock, self._warned = 0.0, False

    def watch(self, record: dict[str, Any]) -> None:
        """Take an iteration's record."""
        began = self._clock if record["iteration"] > 1 else 0.0
        self._clock, edges = record["seconds"], record["network_edges"]
        final = max(self._target or 0, edges)
        if edges <= min(final / _FARTHEST, _TELLING * self._genes):
            return
        self._seconds.append((self._clock - began) * (final / edges) ** _GROWTH)
        if self._warned or len(self._seconds) < _TIMED or final <= _DENSE * self._genes:
            return
        iterations = _SEARCH_ITERATIONS if self._target else _FIT_ITERATIONS
        crowding = max(final / self._genes / (_CROWDED * self._samples), 1)
        total = iterations * crowding * statistics.median(self._seconds[-_TIMED:])
        if total > _LONG_SECONDS:
            self._warned = True
            remedy = (
                "ask for fewer network edges" if self._target else "raise the network's penalty"
            )
            log.warning(
                f"A network of {final / self._genes:.0f} edges per gene will take roughly "
                f"{total / 60:,.0f} minutes to fit, perhaps much more. To be quicker: "
                f"{remedy} (penalty.network), fit fewer genes (filter.top_genes), or allow "
                "more cores and memory."
            )

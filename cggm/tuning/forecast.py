"""An early warning that a fit is so dense that it will take long."""

import logging
import statistics
from typing import Any

log = logging.getLogger(__name__)

_WARN_ABOVE_SECONDS = 600
_TIMED_ITERATIONS = 5  # their median leaves out compilation and the odd scan
_USUAL_FIT_ITERATIONS = 30  # for a dense network at a fixed penalty
_USUAL_SEARCH_ITERATIONS = 50  # for a whole search for one
# An iteration is timed only if its edges are within this factor of the final number, or exceed this
# many per gene. In a sparser network its time goes mostly to other work.
_MAX_EXTRAPOLATION_RATIO = 3
_ALWAYS_TIMED_EDGES_PER_GENE = 5
_TIME_EXPONENT = 1.25  # an iteration's time grows about as this power of the network's edges
_CROWDED_EDGES_PER_GENE_PER_SAMPLE = 1 / 3  # beyond this, the iterations grow in proportion
_DENSE_EDGES_PER_GENE = 2  # a sparser network is slow only because the study is large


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
        if edges <= min(
            final / _MAX_EXTRAPOLATION_RATIO, _ALWAYS_TIMED_EDGES_PER_GENE * self._genes
        ):
            return
        self._seconds.append((self._clock - began) * (final / edges) ** _TIME_EXPONENT)
        if (
            self._warned
            or len(self._seconds) < _TIMED_ITERATIONS
            or final <= _DENSE_EDGES_PER_GENE * self._genes
        ):
            return
        iterations = _USUAL_SEARCH_ITERATIONS if self._target else _USUAL_FIT_ITERATIONS
        crowding = max(
            final / self._genes / (_CROWDED_EDGES_PER_GENE_PER_SAMPLE * self._samples), 1
        )
        total = iterations * crowding * statistics.median(self._seconds[-_TIMED_ITERATIONS:])
        if total > _WARN_ABOVE_SECONDS:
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

"""The second study's section of the report."""

from typing import Any

from cggm.tables.findings import Findings
from cggm.tables.replication import ReplicationFindings
from cggm.thresholds import CREDIBLE

_MAX_ROWS = 10


def describe_replication(findings: Findings, second: ReplicationFindings) -> dict[str, Any]:
    """The variables of replication.html."""
    signals, modules = second.replication_signals, second.replication_modules
    signals = signals.assign(differs=signals.difference_q_value <= CREDIBLE)
    by_hotspot = signals[signals.kind != "cis"].groupby("hotspot")
    counts = by_hotspot.agg(
        tested=("row", "size"), replicated=("replicated", "sum"), different=("differs", "sum")
    )
    hotspots = findings.hotspots[findings.hotspots.credible].merge(counts.reset_index())
    hotspots = hotspots.sort_values("different", ascending=False, kind="stable")
    different = signals[signals.differs].sort_values("difference_p_value").drop_duplicates("gene")
    return {
        "hotspots": list(hotspots.head(_MAX_ROWS).itertuples()),
        "different": list(different.head(_MAX_ROWS).itertuples()),
        "not_preserved": modules.module[
            ~modules.preserved & (modules.first_q_value <= CREDIBLE)
        ].tolist(),
        "untested": list(second.replication_untested.reason.value_counts().items()),
    }

"""The second study's tables, as they pass from job to job."""

from dataclasses import dataclass

import pandas as pd

from cggm._util.frames import Frames


@dataclass
class ReplicationFindings(Frames):
    """Each has the rows that could be tested, with their `row` in the first study's table."""

    replication_snp_edges: pd.DataFrame
    replication_module_loci: pd.DataFrame
    replication_network_edges: pd.DataFrame
    replication_modules: pd.DataFrame
    replication_untested: pd.DataFrame  # the others, by `kind`, with the `reason`

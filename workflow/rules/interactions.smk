# Effects that vary with a covariate, or between two conditions.

from cggm.pipeline.stages.interactions import INTERACTIONS, SCAN_COUNTS, SCANNED
from cggm.pipeline.stages.replication import REPLICATION, SECOND_STUDY
from cggm.tables.findings import GeneLayer
from cggm.tables.interactions import InteractionFindings
from cggm.tables.replication import ReplicationFindings
from cggm.tables.signals import SignalTables

CONDITIONS_FILES = plan.outs([SCANNED, SCAN_COUNTS] if REPLICATION in plan.stages else [])

if REPLICATION in plan.stages:

    rule conditions:
        """Scan the differences between the two studies, in the individuals who are in both."""
        input:
            plan.study(),
            plan.study(SECOND_STUDY),
            plan.frames(SignalTables),
            plan.frames(ReplicationFindings),
        output:
            CONDITIONS_FILES,
        log:
            plan.log("conditions"),
        conda:
            ENVIRONMENT
        threads: plan.resources.threads
        resources:
            **plan.resources.request("conditions"),
        params:
            job=plan.params("conditions"),
        script:
            "../scripts/job.py"


if INTERACTIONS in plan.stages:

    rule interactions:
        """Test each signal and module locus against each named covariate, and add that scan."""
        input:
            plan.study(),
            plan.frames(GeneLayer),
            CONDITIONS_FILES,
        output:
            plan.frames(InteractionFindings),
            plan.out(INTERACTIONS.summary_part),
            tables=as_tables(InteractionFindings.table_files()),
        log:
            plan.log("interactions"),
        conda:
            ENVIRONMENT
        threads: plan.resources.threads
        resources:
            **plan.resources.request("scan"),
        params:
            job=plan.params("interactions"),
        script:
            "../scripts/job.py"

# The second study: prepared as the first is, and then used to test the first one's results.

from cggm.pipeline.stages.replication import REPLICATION, SECOND_STUDY
from cggm.tables.findings import GeneLayer
from cggm.tables.replication import ReplicationFindings

if REPLICATION in plan.stages:

    rule prepare_second:
        """Read, match, filter and adjust it, before the first fit can delay a mistake in it."""
        input:
            plan.study(),
            plan.inputs("prepare_second"),
        output:
            plan.study(SECOND_STUDY),
        log:
            plan.log("prepare_second"),
        priority: 1
        conda:
            ENVIRONMENT
        resources:
            **plan.resources.request("prepare_second"),
        params:
            job=plan.params("prepare_second"),
        script:
            "../scripts/job.py"

    rule replicate:
        """Test each edge, module locus and module in the second study."""
        input:
            plan.study(),
            plan.out(MODEL),
            plan.frames(GeneLayer),
            plan.study(SECOND_STUDY),
            plan.inputs("prepare_second"),
        output:
            plan.frames(ReplicationFindings),
            plan.out(REPLICATION.summary_part),
            tables=as_tables(ReplicationFindings.table_files()),
        log:
            plan.log("replicate"),
        conda:
            ENVIRONMENT
        threads: plan.resources.threads
        resources:
            **plan.resources.request("replicate"),
        params:
            job=plan.params("replicate"),
        script:
            "../scripts/job.py"

# The test of every cis pair. Its files go by the chromosomes, so the summary's part lists them.

from cggm.pipeline.stages.summary_statistics import ARCHIVE, SUMMARY_STATISTICS

STATISTICS_ARCHIVE = plan.outs([plan.storage and SUMMARY_STATISTICS in plan.stages and ARCHIVE])

if SUMMARY_STATISTICS in plan.stages:

    rule summary_statistics:
        """Test every cis pair, and write a file for each chromosome."""
        input:
            plan.study(),
        output:
            plan.out(SUMMARY_STATISTICS.summary_part),
            STATISTICS_ARCHIVE,
        log:
            plan.log("summary_statistics"),
        conda:
            ENVIRONMENT
        threads: plan.resources.threads
        resources:
            **plan.resources.request("scan"),
        params:
            job=plan.params("summary_statistics"),
        script:
            "../scripts/job.py"

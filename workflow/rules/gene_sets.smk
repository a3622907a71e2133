# The gene sets, which label the modules and hotspots.

from cggm.pipeline.stages.gene_sets import GENE_SETS, MATCHED_SETS

if GENE_SETS in plan.stages:

    rule gene_sets:
        """Match the gene sets to the fitted genes, before the fit can delay a mistake in them."""
        input:
            plan.study(),
            plan.inputs("gene_sets"),
        output:
            plan.out(MATCHED_SETS),
            plan.out(GENE_SETS.summary_part),
        log:
            plan.log("gene_sets"),
        priority: 1
        conda:
            ENVIRONMENT
        resources:
            **plan.resources.request("export"),
        params:
            job=plan.params("gene_sets"),
        script:
            "../scripts/job.py"

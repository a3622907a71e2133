# Colocalisation of the signals and module loci with the hits of each GWAS.

from cggm.pipeline.stages.gwas import GWAS, READING
from cggm.tables.findings import GeneLayer
from cggm.tables.gwas import MATCHED, GwasFindings

GWAS_NUMBERS = range(1, len(plan.settings.gwas) + 1)
MATCHED_GWAS = plan.outs(MATCHED.format(index=k) for k in GWAS_NUMBERS)

if GWAS in plan.stages:

    rule read_gwas:
        """Match one GWAS to the variants, before the fit can delay a mistake in it."""
        input:
            plan.study(),
            lambda wildcards: plan.inputs(f"read_gwas_{wildcards.index}"),
        output:
            plan.out(MATCHED),
            plan.out(READING),
        log:
            plan.log("read_gwas_{index}"),
        wildcard_constraints:
            index=r"\d+",
        priority: 1
        conda:
            ENVIRONMENT
        resources:
            **plan.resources.request("export"),
        params:
            job=plan.params("read_gwas_{index}"),
        script:
            "../scripts/job.py"

    rule colocalise:
        """Test each signal and module locus against each GWAS."""
        input:
            plan.study(),
            plan.frames(GeneLayer),
            MATCHED_GWAS,
            plan.outs(READING.format(index=k) for k in GWAS_NUMBERS),
        output:
            plan.frames(GwasFindings),
            plan.out(GWAS.summary_part),
            tables=as_tables(GwasFindings.table_files()),
        log:
            plan.log("colocalise"),
        conda:
            ENVIRONMENT
        threads: plan.resources.threads
        resources:
            **plan.resources.request("scan"),
        params:
            job=plan.params("colocalise"),
        script:
            "../scripts/job.py"

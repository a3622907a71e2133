# Colocalisation of the signals and module loci with the hits of each GWAS.

from cggm.pipeline.stages.gwas import GWAS, MATCHED, READING
from cggm.tables.findings import GeneLayer
from cggm.tables.gwas import GwasFindings


def gwas_file(wildcards):
    return plan.inputs(f"read_gwas_{wildcards.index}")


def of_each_gwas(path):
    return plan.outs(path.format(index=k + 1) for k in range(len(plan.settings.gwas)))


if GWAS in plan.stages:

    rule read_gwas:
        """Match one GWAS to the variants, before the fit can delay a mistake in it."""
        input:
            plan.study(),
            gwas_file,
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
            of_each_gwas(MATCHED),
            of_each_gwas(READING),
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

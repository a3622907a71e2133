# Genotypes and expression in; a gene network, and the SNPs that perturb it, out.
#
# Each rule in workflow/rules/ runs a script in workflow/scripts/, which calls one function in
# cggm/pipeline/. The settings are explained in config/README.md.

from snakemake.utils import min_version

min_version("9.27")  # as in pyproject.toml


include: "workflow/rules/common.smk"


rule all:
    input:
        plan.out("report.html"),
        plan.graphs(),
        plan.module_receipt(),
        plan.tables(),
        plan.trait_tables(),
        plan.replication_tables(),
        plan.plots("png"),
        plan.out("model.npz"),
        plan.out("summary.json"),


host.offer_default_target()


include: "workflow/rules/prepare.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/confidence.smk"
include: "workflow/rules/export.smk"
include: "workflow/rules/traits.smk"
include: "workflow/rules/replication.smk"


onsuccess:
    console.succeed(*closing_message(plan))

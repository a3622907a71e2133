# From the fit to the gene layer's tables.

from cggm.pipeline.stages import fitting
from cggm.pipeline.stages.gene_sets import MATCHED_SETS
from cggm.pipeline.stages.genes import GENES
from cggm.tables.edges import EdgeTables
from cggm.tables.fields import table_file
from cggm.tables.findings import Findings, GeneLayer
from cggm.tables.loci import LocusTables
from cggm.tables.signals import SignalTables


rule edges:
    """Test the edges, and follow the SNPs' effects through the network."""
    input:
        plan.study(),
        plan.out(MODEL),
        plan.frames(SignalTables),
        plan.outs([fitting.permutations_file(plan.settings)]),
    output:
        plan.frames(EdgeTables),
    log:
        plan.log("edges"),
    conda:
        ENVIRONMENT
    threads: plan.resources.threads
    resources:
        **plan.resources.request("export"),
    params:
        job=plan.params("edges"),
    script:
        "../scripts/job.py"


rule signals:
    """Test every gene for cis and distant effects, and fine-map those that pass."""
    input:
        plan.study(),
    output:
        plan.frames(SignalTables),
    log:
        plan.log("signals"),
    conda:
        ENVIRONMENT
    threads: plan.resources.threads
    resources:
        **plan.resources.request("scan"),
    params:
        job=plan.params("signals"),
    script:
        "../scripts/job.py"


rule loci:
    """Find the hotspots, the modules and their loci, and the paths that effects take."""
    input:
        plan.study(),
        plan.frames(EdgeTables),
        plan.frames(SignalTables),
    output:
        plan.frames(LocusTables),
    log:
        plan.log("loci"),
    conda:
        ENVIRONMENT
    threads: plan.resources.threads
    resources:
        **plan.resources.request("scan"),
    params:
        job=plan.params("loci"),
    script:
        "../scripts/job.py"


rule tables:
    """Label the modules and hotspots, and write the gene layer's tables."""
    input:
        plan.study(),
        plan.out(MODEL),
        plan.out(fitting.SEARCH_RECORD),
        plan.frames(GeneLayer),
        plan.outs([fitting.permutations_file(plan.settings)]),
        plan.outs(fitting.subsample_files(plan.settings)),
        plan.outs([MATCHED_SETS] if plan.settings.gene_sets else []),
    output:
        plan.frames(Findings),
        plan.out(GENES.summary_part),
        tables=as_tables([*Findings.table_files(), table_file("dropped")]),
    log:
        plan.log("tables"),
    conda:
        ENVIRONMENT
    threads: plan.resources.threads
    resources:
        **plan.resources.request("export"),
    params:
        job=plan.params("tables"),
    script:
        "../scripts/job.py"

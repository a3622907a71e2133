# From the fit to the gene layer's tables.

from cggm.pipeline.stages import fitting
from cggm.pipeline.stages.gene_sets import MATCHED_SETS
from cggm.pipeline.stages.genes import GENES
from cggm.tables.edges import EdgeTables
from cggm.tables.fields import table_file
from cggm.tables.findings import Findings, GeneLayer
from cggm.tables.loci import LocusTables
from cggm.tables.signals import SignalTables


rule signals:
    """Test every gene for cis and distant effects, and fine-map those that pass."""
    input:
        plan.study(),
        plan.kernels(fitting.SCAN_KERNELS),
        CIS_FINDINGS,
        DISTANT_SCANS,
    output:
        plan.frames(SignalTables),
    log:
        plan.log("signals"),
    priority: 1  # it is the longest of the jobs that can start together
    conda:
        ENVIRONMENT
    threads: plan.resources.shared_threads("signals", host.shared_cores)
    resources:
        **plan.resources.request("scan"),
    params:
        job=plan.params("signals"),
    script:
        "../scripts/job.py"


rule findings:
    """Test the edges; find the hotspots, the modules and their loci, and the paths of effects."""
    input:
        plan.study(),
        plan.out(MODEL),
        plan.frames(SignalTables),
        plan.outs([fitting.permutations_file(plan.settings)]),
        MODULE_SCANS,
    output:
        plan.frames(EdgeTables),
        plan.frames(LocusTables),
    log:
        plan.log("findings"),
    conda:
        ENVIRONMENT
    threads: plan.resources.late_threads
    resources:
        **plan.resources.request("scan"),
    params:
        job=plan.params("findings"),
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

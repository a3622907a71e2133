# A large study's scans, a stretch of the genome to a job. See cggm/pipeline/scatter.py.

from cggm.pipeline.stages.fitting import SCAN_KERNELS, STRETCH_PERMUTATIONS
from cggm.tables.scans import CisFindings, DistantPeaks, ModuleCandidates
from cggm.tables.signals import SignalTables

PEAKS = DistantPeaks.work_files().values()
CANDIDATES = ModuleCandidates.work_files().values()

# What the jobs that gather them read. Each is empty unless that scan is scattered.
DISTANT_SCANS = plan.of_stretches(PEAKS, plan.stretches.distant)
CIS_FINDINGS = plan.frames(CisFindings) if DISTANT_SCANS else []
MODULE_SCANS = plan.of_stretches(CANDIDATES, plan.stretches.modules)
PERMUTATION_SCANS = plan.of_stretches([STRETCH_PERMUTATIONS], plan.stretches.shuffles)

if DISTANT_SCANS:

    rule cis_signals:
        """Test every gene for cis effects, and fine-map those that pass."""
        input:
            plan.study(),
        output:
            CIS_FINDINGS,
        log:
            plan.log("cis_signals"),
        conda:
            ENVIRONMENT
        threads: plan.resources.shared_threads("signals", host.shared_cores)
        resources:
            **plan.resources.request("scan"),
        params:
            job=plan.params("cis_signals"),
        script:
            "../scripts/job.py"

    rule distant_scan:
        """Scan every gene for distant effects, in one stretch."""
        input:
            plan.study(),
            plan.kernels(SCAN_KERNELS),
            CIS_FINDINGS,
        output:
            plan.of_stretches(PEAKS),
        log:
            plan.log("distant_scan_{stretch}"),
        conda:
            ENVIRONMENT
        threads: plan.resources.shared_threads("signals", host.shared_cores)
        resources:
            **plan.resources.request("scan"),
        params:
            job=plan.params("distant_scan_{stretch}"),
        script:
            "../scripts/job.py"


if MODULE_SCANS:

    rule module_scan:
        """Scan every module for its loci, in one stretch."""
        input:
            plan.study(),
            plan.out(MODEL),
            plan.frames(SignalTables),
        output:
            plan.of_stretches(CANDIDATES),
        log:
            plan.log("module_scan_{stretch}"),
        conda:
            ENVIRONMENT
        threads: plan.resources.threads
        resources:
            **plan.resources.request("scan"),
        params:
            job=plan.params("module_scan_{stretch}"),
        script:
            "../scripts/job.py"


if PERMUTATION_SCANS:

    rule permutation_scan:
        """Make one stretch's share of the refits to shuffled genotypes."""
        input:
            plan.study(),
            plan.out(MODEL),
        output:
            plan.of_stretches([STRETCH_PERMUTATIONS]),
        log:
            plan.log("permutation_scan_{stretch}"),
        conda:
            ENVIRONMENT
        threads: plan.resources.shared_threads("permutation", host.shared_cores, plan.has_signals)
        resources:
            **plan.resources.request("permutation"),
        params:
            job=plan.params("permutation_scan_{stretch}"),
        script:
            "../scripts/job.py"

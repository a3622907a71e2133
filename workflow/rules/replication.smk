# The second study: prepared as the first is, and then used to test the first one's results.

if plan.second:

    rule prepare_second:
        """Read, match, filter and adjust it, before the first fit can delay a mistake in it."""
        input:
            plan.second_inputs(),
        output:
            second=plan.work("second", "study.json"),
            second_parts=plan.study_parts("second"),
        log:
            plan.log("prepare_second"),
        priority: 1
        conda:
            ENVIRONMENT
        resources:
            mem_mb=plan.resources.memory("prepare_second"),
            mem_mb_per_cpu=plan.resources.unset,
            runtime=plan.resources.minutes("prepare_second"),
        params:
            settings=plan.second_study_params(),
            contents=lambda wildcards: plan.second_checksums(),
        script:
            "../scripts/prepare_second.py"

    rule replicate:
        """Test each edge, module locus and module in the second study."""
        input:
            **rules.prepare.output,
            **rules.prepare_second.output,
            files=plan.second_inputs(),
            findings=plan.findings(),
            first_summary=plan.first_summary(),
        output:
            tables=[report(path, category="Tables") for path in plan.replication_tables()],
            summary=plan.summary_from("replicate"),
            findings=plan.replication_findings(),
        log:
            plan.log("replicate"),
        conda:
            ENVIRONMENT
        threads: plan.resources.threads
        resources:
            mem_mb=plan.resources.memory("replicate"),
            mem_mb_per_cpu=plan.resources.unset,
            runtime=plan.resources.minutes("replicate"),
        params:
            settings=plan.params(),
        script:
            "../scripts/replicate.py"

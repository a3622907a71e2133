# The trait layer: gene → trait edges, and the paths from SNPs through genes to traits.

if plan.settings.traits:

    rule traits:
        """Fit gene → trait edges, before the gene layer's fit can delay a mistake in the table."""
        input:
            **rules.prepare.output,
            traits=plan.traits_file(),
        output:
            model=plan.out("trait_model.npz"),
            edges=plan.trait_edges(),
        log:
            plan.log("traits"),
        priority: 1
        conda:
            ENVIRONMENT
        threads: plan.resources.threads
        resources:
            mem_mb=plan.resources.memory("traits"),
            mem_mb_per_cpu=plan.resources.unset,
            runtime=plan.resources.minutes("traits"),
        params:
            settings=plan.params("traits"),
            contents=lambda wildcards: plan.checksums([plan.traits_file()]),
        script:
            "../scripts/traits.py"

    rule paths:
        """Follow each SNP's effect through the genes to the traits."""
        input:
            **rules.prepare.output,
            held_out=rules.held_out.output.genotypes,
            model=rules.fit.output.model,
            findings=plan.findings(),
            trait_model=rules.traits.output.model,
            edges=plan.trait_edges(),
        output:
            tables=[report(path, category="Tables") for path in plan.trait_tables()],
            summary=plan.summary_from("paths"),
            first_summary=plan.first_summary(),
            findings=plan.trait_findings(),
        log:
            plan.log("paths"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=plan.resources.memory("paths"),
            mem_mb_per_cpu=plan.resources.unset,
            runtime=plan.resources.minutes("paths"),
        params:
            settings=plan.first_study_params(),
        script:
            "../scripts/paths.py"

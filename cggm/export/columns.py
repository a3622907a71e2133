"""The columns of the result tables. They are public: add to them, but never rename or remove one.

The Snakefile reads this, so it needs only the standard library.
"""

COLUMNS = {
    "network_edges": "gene_a gene_b partial_correlation precision stability p_value q_value",
    "snp_edges": "snp gene effect theta effect_allele other_allele chrom position kind distance"
    " q_value stability slope slope_se p_value signal",
    "genes": "gene symbol chrom start end variance degree snps module hub membership",
    "snps": "snp chrom position effect_allele other_allele frequency targets reached hotspot"
    " proxies",
    "total_effects": "snp gene direct total",
    "hotspots": "chrom start end lead_snp trans_genes reached_genes snps hotspot q_value"
    " label credible_genes size_q_value indirect_genes credible interval_start interval_end"
    " modules",
    "modules": "module genes hubs loci loci_genes label q_value variance_explained score_loci",
    "module_loci": "module snp chrom position slope slope_se p_value q_value effect_allele"
    " other_allele locus hotspot label mediators",
    "signals": "signal gene kind lead_snp variants chrom start end lead_probability effect_allele"
    " slope slope_se p_value purity",
    "signal_variants": "signal gene snp probability chrom position",
    "enrichment": "group number gene_set overlap expected p_value q_value genes label",
    "mediators": "hotspot gene score symbol p_value cis_slope cis_p_value",
}


TRAIT_COLUMNS = {
    "trait_edges": "gene trait effect slope slope_se p_value q_value symbol joint_p_value"
    " probability rivals",
    "trait_network": "trait_a trait_b partial_correlation",
    "module_traits": "module trait correlation p_value q_value",
    "snp_traits": "snp trait total genes modules credible_total",
    "traits": "trait samples higher_level genes explained check_samples check_correlation"
    " check_p_value skipped",
}


REPLICATION_COLUMNS = {
    "replication_snp_edges": "snp gene slope slope_se p_value q_value replicated"
    " difference_q_value kind first_slope first_q_value hotspot",
    "replication_module_loci": "module snp slope slope_se p_value q_value replicated"
    " difference_q_value first_slope first_q_value locus",
    "replication_network_edges": "gene_a gene_b partial_correlation p_value q_value replicated"
    " first_q_value",
    "replication_modules": "module genes z_score preserved mean_correlation first_q_value",
    "replication_untested": "kind source target reason",
}

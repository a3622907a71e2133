"""Each plot's title, and how to read it, in the report's order. Needs only the standard library."""

CAPTIONS = {
    "sample_components": (
        "Components",
        "Each dot is a sample. Groups on the left suggest a batch that the covariates miss; groups "
        "on the right are families or ancestries.",
    ),
    "sample_kinship": (
        "Kinship",
        "Unrelated pairs lie near 0, siblings at 0.25 and duplicates at 0.5. A cross spreads "
        "widely by chance, so only pairs that stand out are flagged.",
    ),
    "sample_match": (
        "Match to own genotypes",
        "Strongly regulated genes are predicted from everyone's genotypes. A sample far above the "
        "line fits someone else's better than its own.",
    ),
    "snp_gene_positions": (
        "SNP position against gene position",
        "Each dot is a SNP edge, faint if its q-value is above 0.1. The diagonal holds cis "
        "effects. A vertical band is a hotspot: one locus that acts on genes all over the genome.",
    ),
    "network": (
        "The network by module",
        "Each disc is a module, numbered from the top left. The key has its label, or else its "
        "best-connected gene, and after an arrow the credible hotspot that acts on most of it. "
        "Larger dots have more neighbours. Genes without an edge are left out, and at most the "
        "20,000 strongest edges are drawn.",
    ),
    "confidence": (
        "Confidence",
        "Choose a share of false edges that you can accept, and read off how many edges that "
        "leaves. A curve that rises at once is good; one that rises only on the right is mostly "
        "noise.",
    ),
    "hotspots": (
        "Hotspots",
        "Dark bars count the distant genes that a locus acts on directly. Lighter ones add its "
        "proven targets through the network, and the palest every gene that it reaches, even "
        "in cis. Labels are on the right.",
    ),
    "snp_targets": (
        "Targets per SNP",
        "Tall spikes are hotspots. Linked SNPs share out a locus's targets, so read a cluster "
        "of spikes as one locus.",
    ),
    "degree": (
        "Degree distribution",
        "How many genes have each number of neighbours, on log scales. Hubs are at the right. "
        "If most genes are hubs, look for a batch effect that is missing from the covariates.",
    ),
    "gene_variance": (
        "Gene variances",
        "Genes left of the cut-off were dropped. If it cuts through the main peak, it may not "
        "suit the scale of your data.",
    ),
    "search": (
        "The penalty search",
        "Each point is one fit. A smaller penalty gives more edges. The star is the chosen fit; "
        "where there is a target, it should lie on that line.",
    ),
    "convergence": (
        "Convergence",
        "Distance from the optimum at each iteration. It jumps whenever the search changes a "
        "penalty, and must end below the dashed lines.",
    ),
}

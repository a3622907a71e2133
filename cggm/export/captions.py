"""Each plot's title and caption, in the report's order. It imports no numerical package."""

from typing import NamedTuple

from cggm.thresholds import CREDIBLE

MAX_DRAWN_EDGES = 20_000  # in the plot of the network; more would only darken it


class Caption(NamedTuple):
    title: str
    text: str


CAPTIONS = {
    "overview": Caption(
        title="Overview",
        text="The surest links, as in overview.cx2. Orange is positive, for the locus's effect "
        "allele, and blue negative. Grey moves a module's genes, but not all one way. A dashed "
        "line leaves a candidate mediator. Two links in a row do not show that a locus acts on a "
        "trait.",
    ),
    "sample_components": Caption(
        title="Components",
        text="Each dot is a sample. Groups on the left suggest a batch that the covariates miss; "
        "groups on the right are families or ancestries.",
    ),
    "sample_kinship": Caption(
        title="Kinship",
        text="Unrelated pairs lie near 0, siblings at 0.25 and duplicates at 0.5. A cross spreads "
        "widely by chance, so only pairs that stand out are flagged.",
    ),
    "sample_match": Caption(
        title="Match to own genotypes",
        text="Strongly regulated genes are predicted from everyone's genotypes. A sample far "
        "above the line fits someone else's better than its own.",
    ),
    "snp_gene_positions": Caption(
        title="SNP position against gene position",
        text="Each dot is a signal. The diagonal holds cis effects. A vertical band is a hotspot: "
        "one locus that acts on genes all over the genome.",
    ),
    "network": Caption(
        title="The network by module",
        text="Each disc is a module, numbered from the top left. The key has its label, or else "
        "its best-connected gene, and after an arrow the credible hotspot with most targets in "
        "it. Larger dots have more neighbours. Genes without an edge are left out, and at most "
        f"the {MAX_DRAWN_EDGES:,} strongest edges are drawn.",
    ),
    "confidence": Caption(
        title="Confidence",
        text="Choose a share of false edges that you can accept, and read off how many edges that "
        "leaves. A curve that rises at once is good; one that rises only on the right is mostly "
        "noise.",
    ),
    "hotspots": Caption(
        title="Hotspots",
        text="A bar counts the distant genes that have a signal at the locus. The mark counts "
        "those that the model gives an edge from it. Labels are on the right.",
    ),
    "snp_targets": Caption(
        title="Targets per SNP",
        text="Tall spikes are hotspots. Linked SNPs share out a locus's targets, so read a "
        "cluster of spikes as one locus.",
    ),
    "degree": Caption(
        title="Degree distribution",
        text="How many genes have each number of neighbours, on log scales. Hubs are at the "
        "right. If most genes are hubs, look for a batch effect that is missing from the "
        "covariates.",
    ),
    "gene_variance": Caption(
        title="Gene variances",
        text="If you set a cut-off, the genes to its left were dropped. One that cuts through the "
        "main peak may not suit the scale of your data.",
    ),
    "search": Caption(
        title="The penalty search",
        text="Each point is one fit. A smaller penalty gives more edges. The star is the chosen "
        "fit; where there is a target, it should lie on that line.",
    ),
    "convergence": Caption(
        title="Convergence",
        text="Distance from the optimum at each iteration. It jumps whenever the search changes a "
        "penalty, and must end below the dashed lines.",
    ),
}


# Those that only a run with traits has.
TRAIT_CAPTIONS = {
    "module_traits": Caption(
        title="Modules and traits",
        text="The correlation of each module's score with each trait, given the covariates. A "
        f"number or a dot marks a q-value of {CREDIBLE} or less. Of many modules or traits, only "
        "those with the strongest associations are shown.",
    ),
}


# Those that only a run with a second study has.
REPLICATION_CAPTIONS = {
    "replication": Caption(
        title="Slope against slope",
        text="Each dot is a credible effect of the first study. It was chosen for being strong "
        "there, so even a true one tends to fall short of the dashed line. An effect that differs "
        "may still have replicated.",
    ),
}


def captions_of_run(traits: bool, replication: bool) -> dict[str, Caption]:
    """The captions of the plots that a run with these parts has."""
    return (
        CAPTIONS
        | (TRAIT_CAPTIONS if traits else {})
        | (REPLICATION_CAPTIONS if replication else {})
    )

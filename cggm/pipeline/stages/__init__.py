"""The stages of a run, each with its jobs. Their rules are in workflow/rules/.

fitting             prepares the study, and fits and refits the gene layer
signals             tests every gene, without the fit
genes               turns both into tables; with those two, it is the stage that every run has
gene_sets           matches the gene sets that label the modules and hotspots
traits              fits the trait layer, and follows the paths to it
replication         tests the results in a second study
summary_statistics  writes the test of every cis pair
gwas                colocalises the signals with the hits of each GWAS
interactions        tests whether effects vary with a covariate, or between two conditions
"""

from cggm.pipeline.job import Stage
from cggm.pipeline.stages.gene_sets import GENE_SETS
from cggm.pipeline.stages.genes import GENES
from cggm.pipeline.stages.gwas import GWAS
from cggm.pipeline.stages.interactions import INTERACTIONS
from cggm.pipeline.stages.replication import REPLICATION
from cggm.pipeline.stages.summary_statistics import SUMMARY_STATISTICS
from cggm.pipeline.stages.traits import TRAITS
from cggm.settings.definitions import Settings

STAGES = GENES, GENE_SETS, TRAITS, REPLICATION, SUMMARY_STATISTICS, GWAS, INTERACTIONS


def wanted_stages(settings: Settings) -> list[Stage]:
    return [stage for stage in STAGES if stage.is_wanted(settings)]

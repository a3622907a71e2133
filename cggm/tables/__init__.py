"""The result tables. Each is declared once, with its columns' names, types and meanings.

The workflow's lists of files, the types that `read_results` gives, and the dictionary in
docs/outputs.md all follow from that. The Snakefile reads these, so they import no numerical
package.

fields       how a table and its columns are declared
edges        the tables of network edges and SNP edges
signals      those of the fine-mapping
loci         those of hotspots and modules, and of the genes and SNPs in them
findings     all of the gene layer's, with the labels and the records of the run
traits       those of the trait layer
replication  those of a second study
gwas         that of colocalisation
interactions that of interactions
scans        what passes between the jobs of a scattered scan
manual       writes the dictionary

Tables and columns are public: add to them, but never rename or remove one. After a change, run
`make manual`.

A frame has further columns, which are not written. `i` is a SNP's index in the study, and `j` is a
gene's. `a` and `b` are the two ends of a network edge, and `x` and `y` are for drawing.
"""

from cggm.tables.findings import DROPPED, Findings
from cggm.tables.gwas import GwasFindings
from cggm.tables.interactions import InteractionFindings
from cggm.tables.replication import ReplicationFindings
from cggm.tables.traits import TraitFindings

# By the name of their section in the manual.
SECTIONS = {
    "genes": Findings.tables() | {"dropped": DROPPED},
    "traits": TraitFindings.tables(),
    "replication": ReplicationFindings.tables(),
    "gwas": GwasFindings.tables(),
    "interactions": InteractionFindings.tables(),
}
TABLES = {name: table for section in SECTIONS.values() for name, table in section.items()}

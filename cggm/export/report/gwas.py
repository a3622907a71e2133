"""The GWAS's section of the report."""

from typing import Any

import numpy as np

from cggm._util.text import counted, printable
from cggm.export.chains import Chain, chains
from cggm.export.labels import gene_labels, labelled_modules
from cggm.gwas.collect import least_flank
from cggm.study.prepared_study import Study
from cggm.tables.findings import Findings
from cggm.tables.gwas import GwasFindings

_MAX_CHAINS = 100  # of one GWAS
_MAX_DIAGRAMS = 8
_MAX_DRAWN = 6  # of each kind of node, in one diagram


def describe_gwas(study: Study, findings: Findings, found: GwasFindings) -> dict[str, Any]:
    """The variables of gwas.html. The first three are by the name of the GWAS."""
    every, table = chains(found), found.colocalisation
    names, module_names = table.gwas.unique(), labelled_modules(findings).label
    own = {name: [chain for chain in every if chain.gwas == name] for name in names}
    symbols = dict(zip(findings.genes.gene, gene_labels(findings.genes), strict=True))
    problems = table[table.problem != ""].groupby("gwas").problem
    return {
        "chains": {name: own[name][:_MAX_CHAINS] for name in names},
        "diagrams": {
            name: [
                (chain, _diagram(chain, symbols, module_names))
                for chain in own[name][:_MAX_DIAGRAMS]
                if chain.modules or chain.distant
            ]
            for name in names
        },
        "problems": {name: list(texts.value_counts().items()) for name, texts in problems},
        "module_names": module_names,
        "flank": least_flank(study),
    }


def _diagram(chain: Chain, symbols: dict[str, str], module_names: Any) -> dict[str, Any]:
    """The chain for gwas.js: its `cis` genes, and the `moved` things, each `through` one or none.

    A `sign` is that of the effect of the allele that raises the trait, or 0 if there is none.
    """

    def node(kind: str, name: str, row: Any) -> dict[str, Any]:
        # Only a tested mediator gets the line; the other genes may merely share the cause.
        through = next((k for k, gene in enumerate(cis) if gene in list(row.mediators)), None)
        sign = int(np.nan_to_num(row.direction))
        return {"type": kind, "name": printable(name), "sign": sign, "through": through}

    mediators = {gene for row in (*chain.modules, *chain.distant) for gene in row.mediators}
    drawn = sorted(chain.cis, key=lambda row: row.gene not in mediators)[:_MAX_DRAWN]
    cis = [row.gene for row in drawn]
    modules = [(f"{row.module}: {module_names[row.module]}", row) for row in chain.modules]
    moved = [node("module", name, row) for name, row in modules[:_MAX_DRAWN]]
    if not moved:  # or the distant genes would mostly be the modules' own
        moved = [node("gene", symbols[row.gene], row) for row in chain.distant[:_MAX_DRAWN]]
    left_out = len(chain.cis) + len(chain.modules) + len(chain.distant) - len(cis) - len(moved)
    return {
        "hit": printable(chain.snp),
        "cis": [node("gene", symbols[row.gene], row) for row in drawn],
        "moved": moved,
        "note": f"{counted(left_out, 'more link')} in the table" if left_out else "",
    }

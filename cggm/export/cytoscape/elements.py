"""Rows of the tables as nodes and edges, with attributes to filter and colour by in Cytoscape."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like, is_string_dtype

from cggm._util.frames import joined
from cggm._util.text import printable
from cggm.export.labels import gene_labels
from cggm.export.layers import VERDICTS
from cggm.thresholds import CREDIBLE

Attributes = dict[str, Any]

# Base pairs may not fit in 32 bits. Other whole numbers get 32, which Cytoscape can group by.
LONG_ATTRIBUTES = frozenset({"position", "start", "end", "distance"})
SNP_COLUMNS = "chrom position effect_allele other_allele"
_FULL_WIDTH_QUANTILE = 0.95  # edges from this quantile of size up are drawn at full width


class _Interaction(NamedTuple):
    columns: str  # that become attributes; the first is the edge's weight
    quoted: str | None  # the column that users should quote, which sets its width
    head: str  # what it ends in. One to a trait is an association, so it ends in a dot.


_INTERACTIONS = {
    "gene-gene": _Interaction(
        "partial_correlation precision stability p_value q_value distance upstream"
        " direction_q_value",
        quoted="partial_correlation",
        head="none",
    ),
    "snp-gene": _Interaction(
        "effect theta effect_allele kind distance total q_value stability slope slope_se p_value"
        " signal path mediator mediator_symbol",
        quoted="slope",
        head="arrow",
    ),
    "signal": _Interaction(
        "joint_slope joint_slope_se joint_p_value slope slope_se p_value q_value effect_allele"
        " kind signal lead_snp variants few_samples path mediator mediator_symbol",
        quoted="joint_slope",
        head="arrow",
    ),
    "gene-trait": _Interaction(
        "effect slope slope_se p_value q_value probability rivals rival_symbols", "slope", "dot"
    ),
    "trait-trait": _Interaction("partial_correlation", "partial_correlation", "none"),
    "snp-module": _Interaction(
        "slope slope_se p_value q_value effect_allele locus hotspot mediators"
        " mediator_symbols test",
        quoted="slope",
        head="arrow",
    ),
    "module-trait": _Interaction("correlation p_value q_value", "correlation", "dot"),
    "colocalisation": _Interaction("direction pp_shared locus gwas_snp", None, "dot"),
    "snp-mediator": _Interaction("direction locus", None, "arrow"),
    "mediation": _Interaction("direction locus signal", None, "arrow"),
}


class Edge(NamedTuple):
    source: str  # a node's ID
    target: str
    data: Attributes


class Nodes(dict[str, Attributes]):
    """The attributes of each node, by its ID."""

    def add(
        self, table: pd.DataFrame, kind: str, names: pd.Series, columns: str = "", **first: Any
    ) -> pd.Series:
        """Add a node of this type for each row. Returns their IDs, with the table's index.

        Cytoscape merges nodes with one ID, so a name that is already in use gets a prefix.
        """
        first = {"name": names, "type": kind, "label": names, "colour_key": kind} | first
        ids = []
        for data in attributes(table, columns.split(), **first):
            name = data.get("name", "")
            while name in self:
                name = f"{kind}:{name}"
            self[name] = data
            ids.append(name)
        return pd.Series(ids, table.index, object)

    def add_genes(self, genes: pd.DataFrame) -> pd.Series:
        return self.add(
            genes,
            "gene",
            genes.gene,
            "symbol chrom start end variance degree snps module hub module_loci module_label"
            " membership",
            label=gene_labels(genes),
            position=genes.start,
            tooltip=genes.module_label,
            colour_key=_module_names(genes.module),
        )

    def add_snps(self, snps: pd.DataFrame) -> pd.Series:
        """The IDs are indexed by `i`."""
        evidence = _evidence(snps.q_value, "doubtful")
        return self.add(
            snps,
            "snp",
            snps.snp,
            f"{SNP_COLUMNS} frequency targets reached hotspot proxies hotspot_label",
            degree=snps.targets,
            tooltip=snps.hotspot_label,
            evidence=evidence,
            colour_key=np.where(evidence == "doubtful", "doubtful", "snp"),
        ).set_axis(snps.i)

    def add_modules(self, modules: pd.DataFrame) -> pd.Series:
        """Take them by number, as `labelled_modules` gives them."""
        names = _module_names(modules.index.to_series())
        return self.add(
            modules,
            "module",
            names,
            "genes hubs hub_symbols q_value",
            label=[f"Module {k}: {label}" for k, label in modules.label.items()],
            module=modules.index,
            colour_key=names,
        )

    def of_type(self, kind: str) -> "Nodes":
        return Nodes({name: data for name, data in self.items() if data["type"] == kind})


@dataclass
class Elements:
    """A network that is ready to write."""

    name: str
    description: str
    nodes: Nodes
    edges: dict[str, list[Edge]]  # by interaction, such as "snp-gene"
    positions: list[list[float]]  # of the nodes, in order, in pixels, with y pointing up

    def all_edges(self) -> list[Edge]:
        return [edge for listed in self.edges.values() for edge in listed]


def edges_of(
    table: pd.DataFrame, interaction: str, starts: Iterable[str], ends: Iterable[str], nodes: Nodes
) -> list[Edge]:
    """An edge for each row of the table, between the nodes with these IDs."""
    columns, quoted, head = _INTERACTIONS[interaction]
    weight = table[columns.split()[0]]
    sign = weight.gt(0).map({True: "positive", False: "negative"}).where(weight.notna())
    # A network edge that fails its test is often true; a SNP edge that fails is usually false.
    evidence = _evidence(table.q_value, "unproven" if interaction == "gene-gene" else "doubtful")
    # A locus of the joint test does not move the module's genes all one way.
    shows_sign = evidence.isin(["credible", "unjudged"]) & (table.get("test", "") != "joint")
    heads = pd.Series(head, table.index, object)
    if "upstream" in table:
        heads[table.upstream != ""] = "arrow"
    records = attributes(
        table,
        columns.split() + [name for name in VERDICTS if name in table],
        interaction=interaction,
        weight=weight,
        abs_weight=weight.abs(),
        sign=sign,
        relative_weight=_relative(weight),
        relative_size=_relative(table[quoted]) if quoted else np.nan,
        evidence=evidence,
        colour_key=evidence.mask(shows_sign & sign.notna(), evidence + " " + sign.astype(str)),
        head=heads,
    )
    edges = list(map(Edge._make, zip(starts, ends, records, strict=True)))
    for source, target, data in edges:
        data["name"] = f"{_known_as(nodes[source])} ({interaction}) {_known_as(nodes[target])}"
    return edges


def _known_as(node: Attributes) -> str:
    return node.get("symbol") or node.get("name", "")


def _relative(values: pd.Series) -> pd.Series:
    """From 0 to 1. Interactions have different units, so each is drawn on its own scale."""
    sizes = values.abs()
    return (sizes / sizes.quantile(_FULL_WIDTH_QUANTILE)).clip(upper=1)


def _module_names(numbers: pd.Series) -> pd.Series:
    return pd.Series([f"module {k}" for k in numbers], numbers.index, object)


def _evidence(q_value: pd.Series, failed: str) -> pd.Series:
    """Each q-value as a word: "credible", the word for `failed`, or "unjudged" if it is missing."""
    words = np.select([q_value <= CREDIBLE, q_value > CREDIBLE], ["credible", failed], "unjudged")
    return pd.Series(words, q_value.index, object)


def attributes(table: pd.DataFrame, columns: list[str], **first: Any) -> list[Attributes]:
    """A dict of plain Python values for each row: those in `first`, and then the `columns`.

    Missing values and empty texts are left out, because Cytoscape cannot parse NaN.
    """
    table = table.assign(**first)[[*first, *columns]]
    values = []
    for name in table:
        column = table[name]
        if len(column) and is_list_like(column.iloc[0]):
            column = joined(column)
        if is_string_dtype(column.dtype):  # object in pandas 2, str in pandas 3
            column = column.map(
                {text: printable(text) or None for text in column.dropna().unique()}
            )
        values.append(column.astype(object).where(column.notna(), None).tolist())
    names = list(table)
    return [
        {k: v for k, v in zip(names, row, strict=True) if v is not None}
        for row in zip(*values, strict=True)
    ]

"""Escaping text for spreadsheets."""

import pandas as pd
import pytest

from cggm.export.cytoscape.whole import whole_elements
from cggm.export.tables import write_tables
from cggm.tables.findings import Findings


@pytest.mark.parametrize("dtype", [object, "string", None])
def test_text_is_escaped_whatever_its_dtype(dtype, result, tmp_path):
    findings = Findings.load(result)
    symbols = ["=1+1", "bell\x07", None, *[""] * (len(findings.genes) - 3)]
    findings.genes["chrom"] = pd.Series(symbols, dtype=dtype)
    write_tables(findings, tmp_path)
    rows = [line.split("\t") for line in (tmp_path / "tables/genes.tsv").read_text().splitlines()]
    assert [row[2] for row in rows[:5]] == ["chrom", "'=1+1", "bell\\x07", "", ""]
    nodes = list(whole_elements(findings, None).nodes.values())[:4]
    assert [node.get("chrom", "absent") for node in nodes] == ["=1+1", "bell\\x07", *["absent"] * 2]

"""What a changed input reruns, and what it leaves alone."""

import shutil
from dataclasses import fields
from pathlib import Path

import pytest

from cggm.findings.frames import Findings
from cggm.pipeline.plan import FINDINGS, TRAIT_EDGES, TRAIT_FINDINGS
from cggm.traits.frames import TraitEdges, TraitFindings
from tests.support.helpers import (
    ROOT,
    inputs,
    snakemake,
    table,
)
from tests.support.studies import change_unseen

STUDY = "results/work/study/study.json"


@pytest.mark.slow
def test_a_replaced_input_reruns_but_a_copied_project_does_not(clean, tmp_path):
    first = shutil.copytree(clean, tmp_path / "first")
    config = inputs(Path())
    snakemake(first, STUDY, config=config)
    copy = shutil.copytree(first, tmp_path / "copy")
    assert "Nothing to be done" in snakemake(copy, STUDY, "-n", config=config)
    change_unseen(copy / "genotypes.bed")
    assert "rule prepare:" in snakemake(copy, STUDY, "-n", config=config)


def test_no_output_is_a_folder():
    assert not any("directory(" in p.read_text() for p in (ROOT / "workflow/rules").iterdir())
    listed = {Findings: FINDINGS, TraitEdges: TRAIT_EDGES, TraitFindings: TRAIT_FINDINGS}
    for frames, names in listed.items():
        assert set(names) == {field.name for field in fields(frames)}


@pytest.mark.slow
def test_new_sets_rerun_no_fit_and_bad_ones_lose_nothing(clean, tmp_path):
    snakemake(
        tmp_path, "results/summary.json", config=inputs(clean, confidence={"permutations": 0})
    )
    config = inputs(clean, confidence={"permutations": 0}, gene_sets=["s.gmt"])
    (tmp_path / "s.gmt").write_text("nonsense\n")
    printed = snakemake(tmp_path, config=config, ok=False)
    assert "s.gmt: there is no gene set" in printed.splitlines()[-1] and "Fitting" not in printed
    assert len(table(tmp_path / "results", "network_edges"))

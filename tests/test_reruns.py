"""A changed input reruns the analysis, and a rerun removes only our own files."""

import os
import shutil
from dataclasses import fields
from pathlib import Path

import pytest
from helpers import ROOT, inputs, snakemake

from cggm import InputError
from cggm._util import checksums as digests
from cggm.export.cytoscape.module_files import module_paths
from cggm.findings.frames import Findings
from cggm.pipeline import jobs
from cggm.pipeline.plan import FINDINGS, TRAIT_EDGES, TRAIT_FINDINGS, Plan
from cggm.traits.frames import TraitEdges, TraitFindings

STUDY = "results/work/study/study.json"


def change_unseen(path):
    """Other content, with the same size, date and inode."""
    before, content = path.stat(), path.read_bytes()
    path.write_bytes(content[:-1] + bytes([content[-1] ^ 1]))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_a_replaced_input_reruns_but_a_copied_project_does_not(clean, tmp_path):
    first = shutil.copytree(clean, tmp_path / "first")
    config = inputs(Path())
    snakemake(first, STUDY, config=config)
    copy = shutil.copytree(first, tmp_path / "copy")
    assert "Nothing to be done" in snakemake(copy, STUDY, "-n", config=config)
    change_unseen(copy / "genotypes.bed")
    assert "rule prepare:" in snakemake(copy, STUDY, "-n", config=config)


def test_a_file_is_read_again_only_when_touched(folder, tmp_path, monkeypatch):
    (tmp_path / ".snakemake").mkdir()
    monkeypatch.chdir(tmp_path)
    read, checksum = [], digests.checksum
    monkeypatch.setattr(digests, "digest", lambda path: read.append(path) or checksum(path))
    monkeypatch.setattr(digests, "_CLOCK_TICK_SECONDS", -1)
    link = tmp_path / "link.tsv"
    link.symlink_to(folder / "expression.tsv")
    config = inputs(folder, expression=str(link))
    seen = [Plan(config).input_digests]
    assert Plan(config).input_digests == seen[0] and len(read) == 6
    for path in Plan(config).inputs():
        change_unseen(Path(path))
        seen.append(Plan(config).input_digests)
    link.unlink()
    link.symlink_to(folder / "covariates.tsv")
    seen.append(Plan(config).input_digests)
    assert len(set(map(tuple, seen))) == 8 and len(read) == 12


def test_no_output_is_a_folder():
    assert not any("directory(" in p.read_text() for p in (ROOT / "workflow/rules").iterdir())
    listed = {Findings: FINDINGS, TraitEdges: TRAIT_EDGES, TraitFindings: TRAIT_FINDINGS}
    for frames, names in listed.items():
        assert set(names) == {field.name for field in fields(frames)}


@pytest.mark.parametrize("recorded", [True, False])
def test_only_our_own_module_files_are_removed(result, tmp_path, recorded):
    findings, modules = shutil.copytree(result / "findings", tmp_path / "f"), tmp_path / "modules"
    jobs.graphs(findings, tmp_path)
    record = findings / "module_files.json"
    assert (modules / "module_0002.graphml").exists()
    shutil.copy(modules / "module_0001.graphml", modules / "module_0098.graphml")
    for name in ("notes.txt", "module_0099.graphml"):
        (modules / name).write_text("mine")
    if not recorded:
        record.unlink()
    with module_paths(modules, 0, record):
        pass
    left = {path.name for path in modules.iterdir()}
    assert left == {"notes.txt", "module_0098.graphml", "module_0099.graphml"}
    (modules / "module_0001.graphml").write_text("mine")
    with pytest.raises(InputError, match="not written by cggm"):
        jobs.graphs(findings, tmp_path)

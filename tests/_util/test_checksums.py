"""Cached checksums of input files."""

from pathlib import Path

from cggm._util import checksums
from cggm.pipeline.plan import Plan
from tests.support.helpers import inputs
from tests.support.studies import change_unseen


def contents(config):
    return Plan(config).params("prepare")({})["contents"]


def test_a_file_is_read_again_only_when_touched(folder, tmp_path, monkeypatch):
    (tmp_path / ".snakemake").mkdir()
    monkeypatch.chdir(tmp_path)
    read, checksum = [], checksums.checksum
    monkeypatch.setattr(checksums, "checksum", lambda path: read.append(path) or checksum(path))
    monkeypatch.setattr(checksums, "_CLOCK_TICK_SECONDS", -1)
    link = tmp_path / "link.tsv"
    link.symlink_to(folder / "expression.tsv")
    config = inputs(folder, expression=str(link))
    seen = [contents(config)]
    assert contents(config) == seen[0] and len(read) == 6
    for path in Plan(config).inputs("prepare"):
        change_unseen(Path(path))
        seen.append(contents(config))
    link.unlink()
    link.symlink_to(folder / "covariates.tsv")
    seen.append(contents(config))
    assert len(set(map(tuple, seen))) == 8 and len(read) == 12

"""Rewriting the modules' files removes no file of the user's."""

import shutil

import pytest

from cggm import InputError
from cggm.export.cytoscape.module_files import module_paths
from tests.support.stages import draw


@pytest.mark.parametrize("recorded", [True, False])
def test_only_our_own_module_files_are_removed(result, tmp_path, recorded):
    out = shutil.copytree(result, tmp_path / "out")
    modules, record = draw(out, "graphs") / "modules", out / "work/findings/module_files.json"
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
        draw(out, "graphs")

"""Rewriting the files of modules/ and loci/ removes no file of the user's."""

import shutil

import pytest

from cggm import InputError
from cggm.export.cytoscape.numbered_files import KINDS, replacing
from tests.support.stages import draw


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("recorded", [True, False])
def test_only_our_own_files_are_removed(result, tmp_path, recorded, kind):
    out = draw(shutil.copytree(result, tmp_path / "out"), "graphs")
    first, copied, written = (out / kind.format(number) for number in (1, 98, 99))
    record, notes = out / "work/findings/module_files.json", first.with_name("notes.txt")
    shutil.copy(first, copied)
    for path in (notes, written):
        path.write_text("mine")
    if not recorded:
        record.unlink()
    with replacing(out, [], record):
        pass
    assert {*out.glob("modules/*"), *out.glob("loci/*")} == {notes, copied, written}
    first.write_text("mine")
    with pytest.raises(InputError, match="not written by cggm"):
        draw(out, "graphs")

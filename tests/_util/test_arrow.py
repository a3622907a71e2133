"""Arrow must own what it reads, or a job can abort as Python exits."""

import sys
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from cggm._util.arrow import bytes_for_arrow, utf8
from cggm._util.frames import load_frame, save_frame


def test_a_frame_is_read_through_arrows_own_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = Path("~")
    folder.mkdir()
    frame = pd.DataFrame({"gene": ["a", "b"], "sd": [1.0, 2.0]})
    save_frame(frame, tmp_path / folder / "genes.parquet")
    sources, read = [], pq.ParquetFile
    monkeypatch.setattr(pq, "ParquetFile", lambda file: sources.append(file) or read(file))
    assert load_frame(folder / "genes.parquet").equals(frame)
    assert [type(source) for source in sources] == [pa.OSFile]


def test_arrow_keeps_no_reference_to_the_text():
    text = b"1.5\n" * 100
    references = sys.getrefcount(text)
    reader = bytes_for_arrow(text)
    assert sys.getrefcount(text) == references
    assert reader.read() == text


@pytest.mark.parametrize("kind", [pa.string(), pa.large_string()])  # pandas 3 gives the second
def test_utf8_delimits_each_string(kind):
    data, bounds = utf8(pa.array(["skipped", "é", "", "rs12"], kind)[1:])
    assert (bytes(data), bounds.tolist()) == ("érs12".encode(), [0, 2, 2, 6])

"""Telling UTF-8 from Windows-1252."""

import pytest

from cggm.readers.text.lines import read_lines


def content(path):
    return b"\n".join(read_lines(path))


@pytest.mark.parametrize("name", ["Müller", "Erdős", "IL1β", "Šimon", "JOSÉ", "北京"])
def test_a_stray_byte_spares_the_accents_beside_it(write, name, caplog):
    data = name.encode() + b"\x92s\tcaf\xe9\n" + name.encode()
    assert content(write(data)).decode() == f"{name}’s\tcafé\n{name}"
    assert "line 1" in caplog.text


def test_windows_1252_that_spells_utf8_by_chance(write):
    text = "„Maß“\tMüller\nCAFÉ’s\t1\n"
    assert content(write(text.encode("cp1252"))).decode() == text

"""What follows from a table's one declaration."""

from dataclasses import dataclass

import pandas as pd

import cggm
from cggm.export.tables import write_tables
from cggm.tables import TABLES
from cggm.tables.fields import Frames, boolean, integer, list_of, number, table, text
from cggm.tables.manual import with_dictionary
from tests.support.helpers import ROOT


@dataclass
class Pets(Frames):
    folder = "work/pets"

    pets: pd.DataFrame = table(
        "One row for each pet.",
        text("name", "Its name."),
        list_of("toys", "Its toys."),
        integer("legs", "How many."),
        number("weight", "In kg."),
        boolean("tame", "Whether it is."),
    )


def test_a_declaration_gives_the_files_the_columns_and_their_types(tmp_path, monkeypatch):
    monkeypatch.setitem(TABLES, "pets", Pets.tables()["pets"])
    (tmp_path / "summary.json").write_text("{}")
    columns = {"tame": [True, None], "weight": [4, 1], "legs": [4.0, None], "private": 0}
    pets = pd.DataFrame(columns | {"name": ["007", "NA"], "toys": [["a;b", "c"], []]})
    Pets(pets).save(tmp_path)
    loaded = Pets.load(tmp_path)
    assert list(loaded.pets.toys[0]) == ["a;b", "c"]
    write_tables(loaded, tmp_path)
    written = {str(path.relative_to(tmp_path)) for path in tmp_path.rglob("pets.*")}
    assert written == {*Pets.work_files().values(), *Pets.table_files()}
    lines = "name\ttoys\tlegs\tweight\ttame", "007\ta;b;c\t4\t4\tTrue", "NA\t\t\t1\t"
    assert tuple((tmp_path / "tables/pets.tsv").read_text().splitlines()) == lines
    read = cggm.read_results(tmp_path).pets
    assert list(read.name) == ["007", "NA"]
    assert list(map(str, read.dtypes[2:])) == ["Int64", "float64", "boolean"]


def test_a_table_without_rows_keeps_its_types_between_jobs(tmp_path):
    Pets(pd.DataFrame(columns=list(Pets.tables()["pets"].kinds))).save(tmp_path)
    assert list(map(str, Pets.load(tmp_path).pets.dtypes[2:])) == ["Int64", "float64", "boolean"]


def test_the_manuals_dictionary_follows_the_declarations():
    page = (ROOT / "docs/outputs.md").read_text()
    assert with_dictionary(page) == page, "run `make manual`"
    assert all(f"### {name}.tsv" in page for name in TABLES)

"""Reading GMT files."""

import gzip

import pandas as pd
import pytest

from cggm import InputError
from cggm.readers.tables.annotation import read_annotation
from cggm.study.genes.gene_sets import match_gene_sets

GENES = pd.DataFrame(
    {
        "gene": ["ENSG01.5", "ENSG02", "ENSG03", "p4", "p5"],
        "symbol": ["Abc", "Def", "", "Twin", "Twin"],
        "variance": [1, 1, 1, 2, 1],
    }
)
GMT = "one, a\thttp://x\tAbc\tENSG02.9\tother\ntwo b\t\tENSG03\tTwin\tTwin\tENSG01\nlone\tna\tDef\n"
WANTED = {"one, a": [0, 1], "two b": [0, 2, 3]}


def matched(tmp_path, *contents):
    paths = [tmp_path / f"{k}.gmt" for k in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    found = match_gene_sets(list(map(str, paths)), GENES)
    return {name: list(members) for name, members in found.groupby("gene_set").j}


@pytest.mark.parametrize(
    "content",
    [
        GMT,
        gzip.compress(GMT.encode(), mtime=0),
        GMT.replace("\n", "\t\t\r\n").encode("utf-16"),
        "\ufeffMy sets\n\n# a comment\twith\ttabs\n" + GMT,
        GMT.replace("\t", ";"),
        GMT.replace("one, a", '"one, a"').replace("\t", ","),
        GMT.replace("Abc", "Abc,1.0").replace("\tTwin", "\t Twin "),
        "one, a\tAbc\tDef\ntwo b\tENSG03\tTwin\tAbc\n",  # without descriptions
        "one, a\t\tABC\tDEF\ntwo b\t\tENSG03\tTWIN\tABC\n",
    ],
)
def test_every_spelling_gives_the_same_sets(tmp_path, caplog, content):
    assert matched(tmp_path, content) == WANTED and not caplog.records


def test_an_accent_matches_however_it_is_composed(tmp_path):
    (tmp_path / "s.gmt").write_text("a\tna\tGe\u0301\tDef\n", "utf-8")
    genes = GENES.replace({"Abc": "G\xe9"})
    assert list(match_gene_sets([str(tmp_path / "s.gmt")], genes).j) == [0, 1]


def test_a_name_in_two_files_stays_two_sets_only_if_they_differ(tmp_path):
    other = "one, a\t\tAbc\tDef\ntwo b\t\tAbc\tDef\n"
    assert matched(tmp_path, GMT, other) == WANTED | {"two b (2)": [0, 1]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "0.gmt: there is no gene set"),
        ("gene\nAbc\nDef\nTwin\n", "a set's name, a description and its genes"),
        (GMT + "\tna\tAbc\n", "line 4: this set has no name"),
        (gzip.compress(GMT.encode(), mtime=0)[:-9], "cut short"),
    ],
)
def test_mistakes_are_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        matched(tmp_path, content)


LONG = [("one, a", "Abc"), ("one, a", "Def"), *(("two b", g) for g in ("Abc", "ENSG03", "Twin"))]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("s.gmx", "one, a\ttwo b\nna\tna\nAbc\tAbc\nDef\tENSG03\n\tTwin\n"),
        ("s.txt", "one, a\ttwo b\nna\tna\nAbc\tAbc\nDef\tENSG03\n\tTwin\n"),
        ("s.tsv", "".join(f"{term}\t{gene}\n" for term, gene in LONG)),
        ("s.tsv", "gene\tterm\n" + "".join(f"{gene}\t{term}\n" for term, gene in LONG)),
        ("s.tsv", "gs_cat\tgs_name\tgene\n" + "".join(f"H\t{t}\t{g}\n" for t, g in LONG)),
    ],
)
def test_sets_may_be_in_columns_or_have_a_row_for_each_gene(tmp_path, name, content):
    (tmp_path / name).write_text(content)
    found = match_gene_sets([str(tmp_path / name)], GENES)
    assert {name: list(members) for name, members in found.groupby("gene_set").j} == WANTED


@pytest.mark.parametrize(
    ("fields", "label"),
    [
        ("GO:0042254\tribosome biogenesis", "ribosome biogenesis"),
        ("Glycolysis%WikiPathways_2024%WP534%Homo sapiens\thttps://x", "Glycolysis"),
        ("HALLMARK_HYPOXIA\tGenes that answer to low oxygen", "HALLMARK_HYPOXIA"),
        ("M123\thttp://x", "M123"),
    ],
)
def test_a_set_is_labelled_by_its_name(write, fields, label):
    assert set(match_gene_sets([str(write(f"{fields}\tAbc\tDef\n"))], GENES).label) == {label}


def test_entrez_ids_match_if_the_annotation_has_them_and_are_named_if_not(write, caplog):
    paths = [str(write("a\tna\t7157\t672\n"))]
    genes = GENES.assign(entrez=["672", "", "7157", "", ""])
    assert list(match_gene_sets(paths, genes).j) == [0, 2] and not caplog.records
    assert match_gene_sets(paths, GENES).empty
    assert "It has Entrez IDs" in caplog.text and "entrez_id" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "gene_id\tchrom\tstart\tentrezgene_id\nTP53\t17\t5\t7157\n",
        "17\tx\tgene\t5\t9\t.\t+\t.\tID=gene-TP53;Dbxref=GeneID:7157,HGNC:11998\n",
    ],
)
def test_an_annotation_gives_its_entrez_ids(write, text):
    assert list(read_annotation(write(text), ["TP53"]).entrez) == ["7157"]
